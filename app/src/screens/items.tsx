/** A statement's items: pages, periods and edits. */

import { Fragment } from "preact";
import { useContext, useEffect, useMemo, useRef, useState } from "preact/hooks";
import { capitalized, counted, figure } from "../base/formatting.ts";
import type { Checked } from "../check.ts";
import { type Line, textOf } from "../lines.ts";
import { parseQuery } from "../query/parser.ts";
import type { Tree } from "../query/tree.ts";
import { keepsMarks } from "../quoting/marks.ts";
import { markedLines } from "../quoting/passages.ts";
import { Address } from "../sources/address.ts";
import type { Item, ShownLine } from "../statement/statement.ts";
import { Track } from "./chart.tsx";
import { Figures } from "./looks.tsx";
import { editAddress, Folded, Here, Icon, kept, Link } from "./parts.tsx";
import { ClaimTag } from "./years.tsx";

/** How many lines or addresses are drawn before the reader asks for more. */
const LINES_IN_A_LIST = 40;
const AT_A_TIME = 2000;
const SIGNS = { old: "Was", new: "Is", moved: "Moved", same: "" };

function Pieces({ kind, pieces }: Line) {
  const Mark = kind === "old" ? "del" : kind === "new" ? "ins" : "mark";
  return <Fragment>{pieces.map(([text, standsOut]) => (standsOut ? <Mark>{text}</Mark> : text))}</Fragment>;
}

function OneLine({ line, url }: { line: ShownLine; url: string }) {
  const here = useContext(Here);
  const { kind, edit } = line;
  if (kind === "break") return <div class="break" />;
  if (kind === "quote" || kind === "text") {
    return (
      <p class={kind} dir="auto">
        <Pieces {...line} />
      </p>
    );
  }
  if (kind === "old" || kind === "new" || kind === "moved" || kind === "same") {
    return (
      <div class={`line ${kind}`}>
        <span class="sign">{SIGNS[kind]}</span>{" "}
        <p dir="auto">
          <Pieces {...line} />
        </p>
      </div>
    );
  }
  return (
    <p class={kind}>
      {kind === "caution" && <Icon name="caution" />}
      <bdi>{capitalized(textOf(line))}</bdi>
      {here && edit && (
        <a class="on-screen aside-link" href={`${editAddress(here, url, edit)}`}>
          {edit.label}
        </a>
      )}
    </p>
  );
}

/** The start of a long run, and a button for more. An old line is never parted from its new form. */
function Lines({ lines, url, first }: { lines: ShownLine[]; url: string; first: number }) {
  const [limit, setLimit] = useState(first);
  const isCutInAnEdit = lines[limit - 1]?.kind === "old";
  const nextNew = isCutInAnEdit ? lines.slice(limit).find(({ kind }) => kind !== "old") : undefined;
  const left = lines.length - limit - Number(nextNew?.kind === "new");
  return (
    <Fragment>
      {lines.slice(0, limit).map((line) => (
        <OneLine line={line} url={url} />
      ))}
      {nextNew?.kind === "new" && <OneLine line={nextNew} url={url} />}
      {left > 0 && (
        <p>
          <button type="button" class="button" onClick={() => setLimit(limit + AT_A_TIME)}>
            Show {left > AT_A_TIME ? `more of the other ${figure(left)} lines` : counted(left, "more line")}
          </button>
        </p>
      )}
    </Fragment>
  );
}

export function Addresses({ urls, to }: { urls: string[]; to: (url: string) => Address | undefined }) {
  const [limit, setLimit] = useState(AT_A_TIME);
  return (
    <ul class="links">
      {urls.slice(0, limit).map((url) => (
        <li dir="ltr">
          <Link to={to(url)}>{url}</Link>
        </li>
      ))}
      {limit < urls.length && (
        <li>
          <button type="button" class="button" onClick={() => setLimit(limit + AT_A_TIME)}>
            Show more of the other {figure(urls.length - limit)}
          </button>
        </li>
      )}
    </ul>
  );
}

function treeOf(query: string): Tree | undefined {
  try {
    return parseQuery(query).tree;
  } catch {
    return undefined; // a query that cannot be read marks nothing
  }
}

/** A page's whole text, with what was searched for marked and brought into view. */
function WholeText({
  text,
  query,
  checked,
  scrolls,
}: {
  text: string;
  query: string;
  checked: Checked;
  scrolls: boolean;
}) {
  const frame = useRef<HTMLDivElement>(null);
  const lines = useMemo(
    () => markedLines(text, treeOf(query), keepsMarks(checked.digest.filter)),
    [text, query, checked],
  );
  const marked = lines.flatMap(({ pieces }, i) => (pieces.some(([, isMatch]) => isMatch) ? i : []));
  // The first line is the title, which stands above already.
  const target = marked.find((i) => i > 0) ?? marked[0];
  const show = () => frame.current?.children[target ?? -1]?.querySelector("mark")?.scrollIntoView({ block: "nearest" });
  useEffect(() => void (scrolls && show()), [lines]);
  return (
    <Fragment>
      {query && scrolls && (
        <p class="remark on-screen">
          {target === undefined ? "This text does not have" : "Marked below is"} what was searched for:{" "}
          <bdi>{query}</bdi>
        </p>
      )}
      <div class="whole-text" ref={frame}>
        <Lines lines={lines} url="" first={(target ?? 0) + AT_A_TIME} />
      </div>
    </Fragment>
  );
}

export function ItemView({ item, checked, isAlone }: { item: Item; checked: Checked; isAlone: boolean }) {
  const here = useContext(Here);
  const { answer, digests, digest } = checked;
  const { urls, title, kind, label, hit, timeline, snapshot, figures, looks, isErased, isClaimed } = item;
  const [url = "url" in answer ? answer.url : ""] = urls;
  const isShared = urls.length > 1;
  const page = snapshot !== undefined && !isShared && new Address("/page", { url, snapshot, ...kept(here) });
  const heading = title || (here && page && urls.length === 0 && "This version");
  const isPage = answer.kind === "page" && item.lines.some((line) => line.kind === "text");
  const pair = { old: digests[0]?.number ?? 1, new: digest.number };
  return (
    <li>
      {(heading || label || isErased) && (
        <h3>
          {isErased && <span class="tag erased">Erased</span>}
          {label && <span class={`tag ${kind}`}>{capitalized(label)}</span>}{" "}
          {heading && (
            <Link to={page}>
              <bdi>{heading}</bdi>
            </Link>
          )}{" "}
          {isClaimed && <ClaimTag />}
        </h3>
      )}
      {urls.length > 0 && (
        <p class="address">
          {isShared && "As on "}
          <Link to={!title && page}>
            <bdi dir="ltr">{url}</bdi>
          </Link>
          {hit && hit.media_type !== "text/html" && <bdi class="tag aside-link">{hit.media_type}</bdi>}
          {here && isAlone && /^https?:\/\//.test(url) && (
            <a class="on-screen aside-link" href={url} rel="noreferrer">
              Go to the live page, which is not verified
            </a>
          )}
        </p>
      )}
      {timeline && answer.kind === "when" && <Track page={timeline} answer={answer} digests={digests} />}
      <Lines
        lines={isPage ? item.lines.filter((line) => line.kind !== "text") : item.lines}
        url={url}
        first={isAlone ? AT_A_TIME : LINES_IN_A_LIST}
      />
      <Figures figures={figures} />
      {here && looks && (
        <p class="remark on-screen">
          <Link to={editAddress(here, url, looks)}>See how the page looked, before and after</Link>
        </p>
      )}
      {isPage && <WholeText text={answer.text ?? ""} query={here?.get("q") ?? ""} checked={checked} scrolls />}
      {!here && hit?.text !== undefined && answer.kind === "search" && (
        <Folded
          summary="The page's whole text"
          content={() => <WholeText text={hit.text ?? ""} query={answer.query} checked={checked} scrolls={false} />}
        />
      )}
      {isShared && (
        <Folded
          summary={`All ${figure(urls.length)} pages`}
          content={() => <Addresses urls={urls} to={(each) => editAddress(here, each, pair)} />}
        />
      )}
    </li>
  );
}
