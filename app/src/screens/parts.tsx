/** The small parts that all screens share. Every string that is drawn passes through `inert` here. */

import { type ComponentChildren, createContext, Fragment, options } from "preact";
import { useContext, useState } from "preact/hooks";
import { codePoint, inert } from "../base/formatting.ts";
import { Address } from "../sources/address.ts";
import type { Progress } from "../sources/source.ts";
import type { Facts } from "../statement/facts.ts";

const INVISIBLE = /([\p{Default_Ignorable_Code_Point}\p{Cf}\u2800])/u;

function inertChildren(content: unknown): unknown {
  if (Array.isArray(content)) return content.map(inertChildren);
  return typeof content === "string" ? inert(content) : content;
}

// So that no screen can forget it.
options.vnode = ({ props }) => {
  if (props.children) props.children = inertChildren(props.children) as ComponentChildren;
};

/** The screen's own address. The checker of files has none, and so draws no link. */
export const Here = createContext<Address | undefined>(undefined);

export function Link({ to, children }: { to: Address | undefined | false; children: ComponentChildren }) {
  return useContext(Here) && to ? <a href={`${to}`}>{children}</a> : <Fragment>{children}</Fragment>;
}

/** What another screen keeps of this one's question. */
export const kept = (here: Address | undefined) => here?.only("q", "from", "to");

export const editAddress = (here: Address | undefined, url: string, pair: { old: number; new: number }): Address =>
  new Address("/compare", { url, old: pair.old, new: pair.new, ...kept(here) });

const ICONS = {
  verified: "M12 2.5l8 3v6c0 5-3.4 8.5-8 10-4.6-1.5-8-5-8-10v-6zM8.3 12l2.7 2.7 4.8-5.4",
  rejected: "M8 2.5h8L21.5 8v8L16 21.5H8L2.5 16V8zM8.5 8.5l7 7M15.5 8.5l-7 7",
  unknown: "M12 2.5a9.5 9.5 0 100 19 9.5 9.5 0 000-19zM9.2 9.5a2.8 2.8 0 114.2 2.4c-.9.5-1.4 1-1.4 2.1M12 17v.1",
  caution: "M12 3.5l9.5 16.5h-19zM12 10v4.5M12 17.2v.1",
  download: "M12 4v11M7.5 11l4.5 4.5 4.5-4.5M5 20h14",
  search: "M10.5 4a6.5 6.5 0 100 13 6.5 6.5 0 000-13zM15.5 15.5L20 20",
  logo: "M4 6h7M4 12h4M4 18h8M18 15l3 3.5M15.5 7.5a4 4 0 100 8 4 4 0 000-8z",
};

export const Icon = ({ name }: { name: keyof typeof ICONS }) => (
  <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
    <path d={ICONS[name]} />
  </svg>
);

/** A query, a key or an address, with every invisible character shown. */
export const Exact = ({ text }: { text: string }) => (
  <bdi>
    {text.split(INVISIBLE).map((part, i) => (i % 2 ? <span class="code-point">{codePoint(part)}</span> : part))}
  </bdi>
);

export const FactList = ({ rows }: { rows: Facts }) => (
  <dl class="facts">
    {rows.map(([label, text]) => (
      <Fragment>
        <dt>{label}</dt>
        <dd>
          <Exact text={text} />
        </dd>
      </Fragment>
    ))}
  </dl>
);

/** Its content is made when it is first opened. */
export function Folded({ summary, content }: { summary: string; content: () => ComponentChildren }) {
  const [wasOpened, setOpened] = useState(false);
  return (
    <details onToggle={() => setOpened(true)}>
      <summary>{summary}</summary>
      {wasOpened && content()}
    </details>
  );
}

export const Waiting = ({ progress }: { progress: Progress }) => (
  <div class="card waiting" id="progress">
    <p>{progress.doing}…</p>
    {progress.share === undefined ? (
      <progress aria-label="Progress" key="unknown" />
    ) : (
      <progress aria-label="Progress" value={progress.share} />
    )}
  </div>
);
