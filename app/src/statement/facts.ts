/** Snapshots, questions and coverage as labelled rows. */

import { known } from "../base/failures.ts";
import { figure, time } from "../base/formatting.ts";
import { isObject } from "../base/json.ts";
import { distinct } from "../base/lists.ts";
import type { Checked } from "../check.ts";
import { type Digest, ERASED_LEFT_OUT } from "../snapshot/digest.ts";
import { OUTCOMES, outcomeLabel, phrase } from "../vocabulary.ts";

export type Facts = [label: string, text: string][];

const IMPORTS: Record<string, string> = {
  file: "added from files",
  archive: "imported from archives, not fetched by the crawler",
};

export function askedFacts({ answer }: Checked): Facts {
  if ("url" in answer) return [["Address", answer.url]];
  if (!("query" in answer)) return [];
  const readAs: Facts = answer.understood === answer.query ? [] : [["Read as", answer.understood]];
  return [["Search", answer.query], ...readAs];
}

function dated({ number, sealed, observed }: Digest, size: number, why = ""): string {
  const values = { number, size, why, time: time(sealed) };
  if (!observed) return phrase("snapshot_dated", values);
  return phrase("snapshot_observed", { ...values, first: time(observed.from), last: time(observed.to) });
}

/** Which snapshots the answer is about, and who vouches for them. */
export function datedFacts(checked: Checked): Facts {
  const { question, digest, digests, logSize } = checked;
  if (!("at" in question)) return rangeFacts(known(digests[0]), checked);
  const why =
    question.at && phrase(digest.number < logSize ? "why_date" : "why_date_unproved", { time: time(question.at) });
  return [["Snapshot", dated(digest, logSize, why)], ...attestationFacts(checked)];
}

export function rangeFacts(first: Digest, checked: Checked): Facts {
  return [
    ["From", `snapshot ${dated(first, checked.logSize)}`],
    ["To", `snapshot ${dated(checked.digest, checked.logSize)}`],
    ...attestationFacts(checked),
  ];
}

function attestationFacts({ attested }: Checked): Facts {
  return attested.flatMap(({ number, cosignatures, witnesses }): Facts => {
    const rows = (label: string, name: "cosigned" | "witnessed", found: typeof witnesses): Facts =>
      found.map((each) => [label, phrase(name, { number, by: each.by, time: time(each.time) })]);
    return [...rows("Cosigned", "cosigned", cosignatures), ...rows("Witnessed", "witnessed", witnesses)];
  });
}

/** For whoever checks the answer again. */
export function proofFacts({ answer, digest, ownKey }: Checked): Facts {
  return filled([
    ["Begun", time(digest.started)],
    ["Expires", digest.expires ? time(digest.expires) : ""],
    ["Proof", answer.kind === "search" ? `${answer.scheme} scheme` : ""],
    ["Key", ownKey.line],
  ]);
}

/** How many addresses had each outcome, and how the crawl ended. */
export function coverageFacts({ coverage, number, sealed }: Digest): Facts {
  const { outcomes, imported, crawled, ended, last_full } = coverage;
  const counts = distinct([...OUTCOMES, ...Object.keys(outcomes)]).flatMap((outcome) =>
    outcomes[outcome] ? `${figure(outcomes[outcome])} ${outcomeLabel(outcome)}` : [],
  );
  const since = crawled && crawled !== sealed ? `none since ${time(crawled)}, which ended: ` : "";
  const earlier = last_full
    ? `the whole site was last visited in snapshot ${last_full}`
    : "no snapshot has visited the whole site";
  return filled([
    ["Pages", counts.join(", ") || "none"],
    ...Object.entries(imported).map(([kind, count]): Facts[0] => [
      "Imported",
      `${figure(count)} ${IMPORTS[kind] ?? kind}`,
    ]),
    ["Crawl", ended && `${since}${ended}; ${last_full === number ? "every URL in scope was tried" : earlier}`],
    [
      "Trouble",
      described(
        Object.fromEntries(
          Object.entries(coverage.errors).filter(([name, count]) => count && name !== ERASED_LEFT_OUT),
        ),
      ),
    ],
  ]);
}

export function settingFacts({ coverage: { seeds, scope, limits }, filter }: Digest): Facts {
  const settings = { Seeds: seeds, Scope: scope, Limits: limits, Filter: filter };
  return filled(Object.entries(settings).map(([label, value]) => [label, described(value)]));
}

const filled = (rows: Facts): Facts => rows.filter(([, text]) => text !== "");

/** A JSON value as plain words, leaving out what is unset. */
function described(value: unknown): string {
  if (Array.isArray(value)) return value.map(described).join(", ");
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (!isObject(value)) return `${value ?? ""}`;
  const parts = filled(Object.entries(value).map(([name, each]) => [name.replaceAll("_", " "), described(each)]));
  return parts.map((part) => part.join(" ")).join("; ");
}
