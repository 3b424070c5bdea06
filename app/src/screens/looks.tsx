/** A2: a site's own pages and pictures. Each stays in a small frame under our label, so it cannot pass for a verdict. */

import { Fragment } from "preact";
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import type { Look } from "../assets/look.ts";
import type { Bytes } from "../base/bytes.ts";
import { known } from "../base/failures.ts";
import { capitalized, counted } from "../base/formatting.ts";
import type { Checked } from "../check.ts";
import type { Figure } from "../edits/assets.ts";
import { drawLook } from "../look/draw.ts";
import { dataUrl } from "../look/supply.ts";
import { dayOf } from "../statement/days.ts";
import { isOldCopy } from "../statement/headline.ts";
import { nameAsset, nameDay, phrase } from "../vocabulary.ts";
import { Folded } from "./parts.tsx";

/** That of the crawler's window, for which a page's pictures were chosen. */
const WIDTH = 1280;
const MISSING_LISTED = 200;

/** By a picture's first bytes, since the site chose the type that it was served with. */
const PICTURE_TYPES = Object.entries({
  png: /^\x89PNG\r\n.\n/s,
  jpeg: /^\xff\xd8\xff/,
  webp: /^RIFF/,
  gif: /^GIF8/,
  avif: /^.{4}ftypavi[fs]/s,
  bmp: /^BM/,
  "x-icon": /^\0\0.\0/s,
  "svg+xml": /^(?:\xef\xbb\xbf)?\s*(?:<.{0,4096}?)?<svg[\s>]/s,
});

/** One look, or before beside after. */
export function Looks({ answers }: { answers: Checked[] }) {
  const [isScaled, setScaled] = useState(true);
  const pages = answers.flatMap(({ answer, digest }) => (answer.kind === "page" ? { page: answer, digest } : []));
  const sides = pages.length > 1 ? ["Before: ", "After: "] : [""];
  return !pages.some(({ page }) => page.look) ? null : (
    <section id="looks">
      <div class="looks-heading">
        <h2>How the page looked</h2>
        <button type="button" class="button on-screen" onClick={() => setScaled(!isScaled)}>
          {isScaled ? "Show at full size" : "Scale to fit"}
        </button>
      </div>
      <div class="looks">
        {pages.map(({ page, digest }, i) => {
          const { look } = page;
          const age = isOldCopy(page, digest) ? "an older copy, as held on " : "";
          const day = dayOf(digest) + (digest.observed ? " by an archive's claim" : "");
          const when = capitalized(`${sides[i]}${page.erased_on ? "" : age}${day}, snapshot ${digest.number}`);
          const lack = page.erased_on ? `It was erased on ${nameDay(page.erased_on)}` : "There is no look to show";
          return look ? (
            <Framed look={look} when={when} isScaled={isScaled} />
          ) : (
            <p class="remark">
              {when}. {lack}.
            </p>
          );
        })}
      </div>
      <p class="remark">
        This browser draws it from the signed files. Its scripts do not run and its links are off, so a visitor may have
        seen something else.
      </p>
    </section>
  );
}

function Framed({ look, when, isScaled }: { look: Look; when: string; isScaled: boolean }) {
  const { html, missing } = useMemo(() => drawn(look), [look]);
  const pane = useRef<HTMLDivElement>(null);
  const [width, setWidth] = useState(WIDTH);
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([entry]) => setWidth(entry?.contentRect.width || WIDTH));
    observer.observe(known(pane.current));
    return () => observer.disconnect();
  }, []);
  const scale = isScaled ? Math.min(1, width / WIDTH) : 1;
  return (
    <div class="look">
      <figure>
        <figcaption>
          <b>{when}</b> Everything inside this border is the site's own content. No message inside it comes from
          authcrawl.
        </figcaption>
        <div class={isScaled ? "pane" : "pane whole"} ref={pane}>
          {/* With no permission, it runs no script, takes no focus, and opens and sends nothing. */}
          <iframe
            sandbox=""
            srcdoc={html}
            title={`The site's own page. ${when}`}
            style={{ width: `${WIDTH}px`, height: `${100 / scale}%`, scale: `${scale}` }}
          />
        </div>
      </figure>
      {missing.length > 0 && (
        <Folded
          summary={`${counted(missing.length, "part")} of the page ${missing.length > 1 ? "are" : "is"} missing here`}
          content={() => <MissingParts missing={missing} />}
        />
      )}
    </div>
  );
}

/** A page that defeats the drawing must not take the verdict with it. */
function drawn(look: Look): ReturnType<typeof drawLook> {
  try {
    return drawLook(look);
  } catch {
    return { html: "", missing: [{ url: look.url, reason: "this browser could not draw the page" }] };
  }
}

const MissingParts = ({ missing }: Pick<ReturnType<typeof drawLook>, "missing">) => (
  <ul class="links">
    {missing.slice(0, MISSING_LISTED).map(({ url, reason }) => (
      <li>
        <bdi dir="ltr">{nameAsset(url)}</bdi>: <bdi>{reason}</bdi>
      </li>
    ))}
    {missing.length > MISSING_LISTED && <li>And {counted(missing.length - MISSING_LISTED, "other part")}</li>}
  </ul>
);

export const Figures = ({ figures }: { figures: Figure[] }) => (
  <Fragment>
    {figures.map(({ url, before, after }) => (
      <div class="figures">
        <p class="address">
          <bdi dir="ltr">{url}</bdi>
        </p>
        <Picture side="before" bytes={before} />
        <Picture side="after" bytes={after} />
      </div>
    ))}
  </Fragment>
);

/** An SVG in an <img> runs no script and makes no request. A data: URL, even opened apart, is not of our origin. */
function Picture({ side, bytes }: { side: "before" | "after"; bytes: Bytes | null }) {
  const source = useMemo(() => {
    const start = String.fromCharCode(...(bytes?.subarray(0, 2 ** 13) ?? []));
    const [type] = PICTURE_TYPES.find(([, pattern]) => pattern.test(start)) ?? [];
    return bytes && type && dataUrl(bytes, `image/${type}`);
  }, [bytes]);
  const [hasFailed, setFailed] = useState(false);
  const label = capitalized(phrase(`picture_${side}`));
  return (
    <figure class={side}>
      <figcaption>{label}</figcaption>
      {source && !hasFailed ? (
        <img src={source} alt={label} onError={() => setFailed(true)} />
      ) : (
        <p class="remark">{capitalized(phrase(bytes ? "picture_not_shown" : "picture_none"))}</p>
      )}
    </figure>
  );
}
