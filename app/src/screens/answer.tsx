/** The body of a verified answer, and beside it what the answer covers and how it was checked. */

import { Fragment } from "preact";
import { useContext, useEffect, useRef, useState } from "preact/hooks";
import type { Bytes } from "../base/bytes.ts";
import { known } from "../base/failures.ts";
import { capitalized, counted, figure } from "../base/formatting.ts";
import { distinct } from "../base/lists.ts";
import type { Checked } from "../check.ts";
import type { PageAnswer } from "../questions/page.ts";
import { type Digest, hasClaimedDate } from "../snapshot/digest.ts";
import { Address } from "../sources/address.ts";
import type { Answered, Kept } from "../sources/source.ts";
import { dayOf } from "../statement/days.ts";
import { coverageFacts, type Facts, proofFacts, settingFacts } from "../statement/facts.ts";
import type { Item } from "../statement/statement.ts";
import { Axis, CoverageBar } from "./chart.tsx";
import { Addresses, ItemView } from "./items.tsx";
import { Looks } from "./looks.tsx";
import { Pager, type Place, usePlace } from "./paging.tsx";
import { FactList, Folded, Here, Icon, kept, Link } from "./parts.tsx";
import { ErasedPages, erasedIn, Keys } from "./years.tsx";

/** With an address, as `web_view/screens.py` counts them. */
const PER_PAGE = { search: 10, when: 20, diff: 25, history: 100, coverage: 100, page: 100 };
const PER_PAGE_OF_A_FILE = 100;
const LIST_IDS = {
  search: "results",
  when: "periods",
  diff: "changes",
  history: "versions",
  coverage: "listing",
  page: "page",
};

const UNCHECKED: Record<string, string> = {
  stamps: "the time stamps in this file. To check them, use authcrawl-verify check with --tsa-root.",
  cosignatures: "the signatures of owners or witnesses in this file whose keys you did not give.",
};

export function AnswerView({ answered, files = [] }: { answered: Answered; files?: Facts }) {
  const here = useContext(Here);
  const { answers, statement } = answered;
  const { checked } = known(answers.at(-1));
  const { answer, digests } = checked;
  const ends = distinct(answers.flatMap((each) => [known(each.checked.digests[0]), each.checked.digest]));
  const isAbsence = statement.items.length === 0 || (answer.kind === "page" && answer.outcome === "unknown");
  const covered = (answer.kind === "diff" || answers.length > 1 ? ends.toReversed() : [known(digests.at(-1))]).map(
    (digest, i) => <Coverage digest={digest} isFirst={i === 0} isProminent={isAbsence && i === 0} />,
  );
  const isComparison = answers.length > 1;
  return (
    <div class={isComparison ? "columns wide" : "columns"} id="result">
      <div class="stack">
        {statement.items.length > 0 && <Items answered={answered} checked={checked} />}
        {isAbsence && covered[0]}
        {statement.items.length === 0 && <Notes notes={statement.notes} />}
      </div>
      <aside class="stack" aria-label="Coverage and evidence">
        {here && answers.map((each) => <Downloads {...each} isOneOfTwo={isComparison} />)}
        <ErasedPages erased={erasedIn(answers.map((each) => each.checked))} />
        {covered.slice(Number(isAbsence))}
        <Basis checked={checked} files={files} />
      </aside>
    </div>
  );
}

const Notes = ({ notes }: { notes: string[] }) => (
  <Fragment>
    {notes.map((note) => (
      <p class="remark">{capitalized(note)}.</p>
    ))}
  </Fragment>
);

function Items({ answered: { statement, pin, answers }, checked }: { answered: Answered; checked: Checked }) {
  const here = useContext(Here);
  const { answer, digests } = checked;
  // A search is asked a page at a time. Every other list is here whole.
  const isWindow = here && answer.kind === "search";
  const place = usePlace(isWindow ? pin : {});
  const size = here ? PER_PAGE[answer.kind] : PER_PAGE_OF_A_FILE;
  const listed = statement.items.filter(({ kind }) => !(place.kind && kind) || kind === place.kind);
  const total = isWindow ? answer.count : listed.length;
  const pages = Math.ceil(total / size);
  const page = Math.max(1, Math.min(place.page, pages));
  const start = (page - 1) * size;
  const shown = isWindow ? listed : listed.slice(start, start + size);
  const lacksTexts =
    answer.kind === "diff" &&
    answer.changed.some(({ texts, before, after }) => !(texts || before.erased_on || after.erased_on));
  const looks = <Looks answers={answers.map((each) => each.checked)} />;
  // Whoever came for an edit, or for words that were searched for, sees those first.
  const isLookFirst = answers.length === 1 && !here?.get("q");
  return (
    <section class="card">
      <h2 class="unseen">The answer</h2>
      {here && "url" in answer && <PageTabs here={here} url={answer.url} />}
      {"url" in answer || <Kinds items={statement.items} place={place} />}
      {isLookFirst && looks}
      <div>
        <Notes notes={statement.notes} />
        {pages > 1 && (
          <Notes
            notes={[`shown here are ${figure(start + 1)} to ${figure(start + shown.length)} of ${figure(total)}`]}
          />
        )}
      </div>
      {here && lacksTexts && (
        <p class="remark">
          So many pages changed that their texts are fetched one at a time.{" "}
          <Link to={here.but({ texts: "all", page: null })}>Fetch all {figure(answer.changed.length)} at once</Link>
        </p>
      )}
      {answer.kind === "when" && <Axis answer={answer} digests={digests} />}
      <ol class="items" id={LIST_IDS[answer.kind]}>
        {shown.map((item, i) => (
          <ItemView key={`${place.kind} ${start + i}`} item={item} checked={checked} isAlone={answer.kind === "page"} />
        ))}
      </ol>
      {answer.kind === "page" && answers.length === 1 && <PageFiles page={answer} snapshot={checked.digest.number} />}
      {statement.signs.map((sign) => (
        <p class="remark">{sign}.</p>
      ))}
      {!isLookFirst && looks}
      <Pager place={place} page={page} pages={pages} />
    </section>
  );
}

function Kinds({ items, place: { kind: chosen, to } }: { items: Item[]; place: Place }) {
  const kinds = Map.groupBy(items, ({ kind }) => kind);
  const tab = (kind: string, label: string, count?: number) =>
    to({ kind, page: null }, [capitalized(label), count && <span> {figure(count)}</span>], {
      "aria-current": kind === chosen || undefined,
    });
  return kinds.size < 2 && !chosen ? null : (
    <nav class="tabs on-screen" aria-label="Show only">
      {tab("", "all")}
      {Array.from(kinds, ([kind, alike]) =>
        tab(kind, alike[0]?.label ?? "", new Set(alike.flatMap(({ urls }) => urls)).size),
      )}
    </nav>
  );
}

function PageTabs({ here, url }: { here: Address; url: string }) {
  const carried = { url, ...kept(here), ...here.only("snapshot", "at") };
  const tab = (path: string, label: string, parameters = carried) => (
    <a href={`${new Address(path, parameters)}`} aria-current={path === here.path || undefined}>
      {label}
    </a>
  );
  return (
    <nav class="tabs on-screen" aria-label="This page">
      {tab("/page", "Content")}
      {tab("/history", "History")}
      {here.path === "/compare" && here.get("q") && tab("/when", "Back to the timeline")}
    </nav>
  );
}

function PageFiles({ page, snapshot }: { page: PageAnswer; snapshot: number }) {
  const here = useContext(Here);
  const { files, links, target, served, wall } = page;
  const inSnapshot = (url: string) => new Address("/page", { url, snapshot });
  return (
    <Fragment>
      {here && target && (
        <p>
          <Link to={inSnapshot(target)}>Follow the redirect in this snapshot</Link>
        </p>
      )}
      {files.screenshot && <Screenshot bytes={files.screenshot} />}
      {links.length > 0 && (
        <Folded
          summary={`${counted(links.length, "link")} on this page`}
          content={() => <Addresses urls={links} to={inSnapshot} />}
        />
      )}
      {!here && (
        <p class="downloads on-screen">
          {files.original && (
            <Saver
              label="the original"
              name="original"
              bytes={files.original}
              type={served?.content_type ?? page.content_type}
            />
          )}
          {files.wall && (
            <Saver label="what the site gave instead" name="wall" bytes={files.wall} type={wall?.content_type} />
          )}
          {files.screenshot && (
            <Saver label="the screenshot" name="screenshot" bytes={files.screenshot} type="image/png" />
          )}
        </p>
      )}
    </Fragment>
  );
}

/** A web page is saved as text, so that a double click runs none of the site's scripts. */
function Saver({
  label,
  name,
  bytes,
  type = "",
}: {
  label: string;
  name: string;
  bytes: Bytes;
  type: string | undefined;
}) {
  const binary = /^(?:application|image)\/(pdf|png|jpeg|gif|webp)\b/i.exec(type)?.[1]?.toLowerCase() ?? "bin";
  const save = () => {
    const href = URL.createObjectURL(new Blob([bytes], { type: "application/octet-stream" }));
    Object.assign(document.createElement("a"), {
      href,
      download: `${name}.${/^text\/|xml|json/i.test(type) ? "txt" : binary}`,
    }).click();
  };
  return (
    <button type="button" class="button" onClick={save}>
      <Icon name="download" />
      Save {label} ({counted(bytes.length, "byte")})
    </button>
  );
}

/** Drawn as pixels, and never opened as a document. */
function Screenshot({ bytes }: { bytes: Bytes }) {
  const canvas = useRef<HTMLCanvasElement>(null);
  const [hasFailed, setFailed] = useState(false);
  useEffect(() => {
    createImageBitmap(new Blob([bytes])).then(
      (bitmap) => {
        Object.assign(canvas.current ?? {}, { width: bitmap.width, height: bitmap.height });
        canvas.current?.getContext("2d")?.drawImage(bitmap, 0, 0);
      },
      () => setFailed(true),
    );
  }, [bytes]);
  return (
    <figure class="screenshot">
      <figcaption class="remark">
        {hasFailed ? "This browser cannot draw the screenshot." : "The page as the crawler's browser drew it"}
      </figcaption>
      {!hasFailed && <canvas ref={canvas} role="img" aria-label="A screenshot of the page" />}
    </figure>
  );
}

function Coverage({ digest, isFirst, isProminent }: { digest: Digest; isFirst: boolean; isProminent: boolean }) {
  const here = useContext(Here);
  return (
    <section class={`card coverage${isProminent ? " prominent" : ""}`} id={isFirst ? "coverage" : "old-coverage"}>
      <h2>{isProminent ? "This holds only for what the crawler read" : `What was read for ${dayOf(digest)}`}</h2>
      {isProminent && <p>Words on a page that it did not reach or could not read, or in a picture, are not counted.</p>}
      <CoverageBar digest={digest} />
      <FactList rows={coverageFacts(digest)} />
      {here && here.path !== "/coverage" && (
        <p class="on-screen">
          <Link to={new Address("/coverage", { snapshot: digest.number, ...kept(here) })}>List what was not read</Link>
        </p>
      )}
      <Folded summary="The crawler's settings" content={() => <FactList rows={settingFacts(digest)} />} />
    </section>
  );
}

const Downloads = ({ checked, downloads, isOneOfTwo }: Kept & { isOneOfTwo: boolean }) => (
  <section class="card on-screen">
    <h2>{isOneOfTwo ? `Keep the page of snapshot ${checked.digest.number}` : "Keep this answer"}</h2>
    <p class="downloads">
      {Object.entries(downloads).map(([label, href]) => (
        <a class="button" href={href}>
          <Icon name="download" />
          {label}
        </a>
      ))}
    </p>
    <p class="remark">
      The report is for people, and carries the evidence. Anyone with the crawler's key can check either.
    </p>
  </section>
);

function Basis({ checked, files }: { checked: Checked; files: Facts }) {
  const here = useContext(Here);
  return (
    <section class="card" id="basis">
      <h2>What “verified” means</h2>
      <p>
        A crawler copied the site, and dated and signed its copy, which is called a snapshot. This answer follows from
        the signed snapshots, with nothing left out or put in.
      </p>
      {checked.digests.some(hasClaimedDate) && (
        <p>
          Some snapshots were not copied from the site, but imported later from another archive. That the pages looked
          so on those dates is that archive's claim.
        </p>
      )}
      <Keys checked={checked} />
      {!here && checked.unchecked.map((name) => <p>Not checked: {UNCHECKED[name]}</p>)}
      <details>
        <summary>What it cannot show</summary>
        <ul class="links">
          <li>That the key is the crawler's, and that the crawler was honest about the site and about the time.</li>
          <li>That no newer snapshot exists.</li>
          <li>Pages that the crawler did not reach, and what the site said between two snapshots.</li>
        </ul>
      </details>
      <details>
        <summary>The proof and the key</summary>
        <FactList rows={[...proofFacts(checked), ...files]} />
      </details>
    </section>
  );
}
