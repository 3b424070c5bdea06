/** All screens of an archive, around whatever source answers them. */

import { Address } from "../sources/address.ts";
import type { Outcome, Progress } from "../sources/source.ts";
import { AnswerView } from "./answer.tsx";
import { AskForm, inherited, Syntax } from "./forms.tsx";
import { FactList, Here, Icon } from "./parts.tsx";
import { Snapshots, Stops } from "./snapshots.tsx";
import { BesideVerdict, Verdict } from "./verdict.tsx";

const SECTIONS = [
  { name: "Search", key: 1, paths: ["/"] },
  { name: "When", key: 6, paths: ["/when"] },
  { name: "Page", key: 2, paths: ["/page", "/history"] },
  { name: "Changes", key: 3, paths: ["/diff", "/compare"] },
  { name: "Coverage", key: 4, paths: ["/coverage"] },
  { name: "Snapshots", key: 5, paths: ["/snapshots"] },
];
const WELCOMES: Record<string, [string, string]> = {
  Search: [
    "What did the site say, and what did it not?",
    "Each answer comes with a proof that no matching page was left out, and none slipped in.",
  ],
  When: [
    "Did the site ever say this, and from when to when?",
    "The answer covers every snapshot, with a proof that no page and no period was left out.",
  ],
  Page: ["What did this page say?", "Give an address to read its text and its history."],
};

export const sectionOf = (here: Address): string => SECTIONS.find(({ paths }) => paths.includes(here.path))?.name ?? "";

export interface State {
  here: Address;
  outcome: Outcome;
  /** Set until the outcome is there. */
  progress?: Progress;
  /** Rises with each question, so that no field keeps what was typed for another. */
  turn: number;
  site: string;
  about: string;
}

export function Archive({ here, outcome, progress, turn, site, about }: State) {
  const { answered, failure, timeline, timelineFailure } = outcome;
  const section = sectionOf(here);
  const hasStops = !["/when", "/history", "/snapshots"].includes(here.path);
  return (
    <Here.Provider value={here}>
      <a class="skip" href="#outcome">
        Skip to the answer
      </a>
      <header class="top">
        <div class="frame">
          <a class="brand" href="/">
            <Icon name="logo" />
            <b>authcrawl</b>
            <bdi>{site}</bdi>
          </a>
          <nav class="on-screen" aria-label="Questions">
            {SECTIONS.map(({ name, key, paths: [path = "/"] }) => (
              <a
                href={`${new Address(path, inherited(here, outcome, path))}`}
                accesskey={`${key}`}
                aria-current={name === section ? "page" : undefined}
              >
                {name}
              </a>
            ))}
          </nav>
        </div>
      </header>
      <main class="frame">
        <h1 class="unseen">{section || "No such page"}</h1>
        {section && <AskForm key={turn} here={here} outcome={outcome} />}
        <div class="stack" id="outcome" tabindex={-1}>
          <Verdict answered={answered} failure={failure} />
          <BesideVerdict answered={answered} failure={failure} progress={progress} />
        </div>
        {timeline && section && hasStops && (
          <Stops here={here} timeline={timeline} isRefused={failure?.look === "rejected"} />
        )}
        {timelineFailure && (
          <p class="remark" id="log-failure">
            The list of snapshots could not be verified, so there is no timeline: <bdi>{timelineFailure}</bdi>
          </p>
        )}
        {answered?.log && timeline && <Snapshots here={here} rows={answered.log} timeline={timeline} />}
        {answered && !answered.log && <AnswerView key={turn} answered={answered} />}
        {!(answered || failure || progress) && <Welcome section={section} outcome={outcome} />}
      </main>
      <footer class="frame">
        <p>{about}</p>
      </footer>
    </Here.Provider>
  );
}

function Welcome({ section, outcome: { timeline } }: { section: string; outcome: Outcome }) {
  const [heading, text] = WELCOMES[section] ?? [];
  return (
    <div class="columns">
      <section class="card">
        <h2 class="welcome">{heading}</h2>
        <p>{text}</p>
        <p>The archive is made of snapshots. Each is a copy of the site that a crawler made, dated and signed.</p>
        {section !== "Page" && <Syntax />}
      </section>
      {timeline && (
        <aside class="card" aria-label="Coverage">
          <h2>What snapshot {timeline.chosen} holds</h2>
          <FactList rows={timeline.coverage.filter(([label]) => ["Pages", "Crawl", "Seeds"].includes(label))} />
        </aside>
      )}
    </div>
  );
}
