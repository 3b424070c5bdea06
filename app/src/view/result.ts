/** A verified answer: its question, its warnings, the answer, and what it rests on. */

import { known } from "../base/failures.ts";
import { capitalized, counted, figure, setting, time } from "../base/formatting.ts";
import { distinct } from "../base/lists.ts";
import type { Checked } from "../check.ts";
import type { Cosignature } from "../snapshot/attestations.ts";
import type { Digest } from "../snapshot/digest.ts";
import { nameSnapshots, outcomeLabel, type Warning } from "../vocabulary.ts";
import { differInFilter, differInScope } from "../warnings/answer.ts";
import { showDiff } from "./changes.ts";
import { type Content, exact, facts, folded, make } from "./dom.ts";
import { showCoverage, showHistory, showPage } from "./pages.ts";
import { showSearch, showWhen } from "./searches.ts";
import { crawl, type Shown } from "./status.ts";
import { headline } from "./verdict.ts";

const UNCHECKED: Record<string, string> = {
  stamps: "The time stamps (RFC 3161) in this file. To check them, use authcrawl-verify check with --tsa-root.",
  cosignatures: "The signatures of owners or witnesses in this file whose keys you did not give.",
};

function shown({ answer, digest, digests }: Checked): Shown {
  switch (answer.kind) {
    case "search":
      return showSearch(answer);
    case "when":
      return showWhen(answer);
    case "page":
      return showPage(answer);
    case "history":
      return showHistory(answer);
    case "coverage":
      return showCoverage(answer);
    case "diff":
      return showDiff(answer, known(digests[0]).number, digest.number);
  }
}

const section = (name: string, title: string, ...content: Content[]) =>
  make(`section.${name}`, make("h2", title), content);
const bullets = (items: Content[]) =>
  make(
    "ul",
    items.map((item) => item && make("li", item)),
  );
const lines = (items: Content[]): Content => items.length > 0 && items.map((item) => make("p", item));
const signers = (found: Cosignature[]) =>
  lines(found.map((each) => [exact(each.by), `, by its own clock at ${time(each.time)}`]));

function settings(values: Record<string, unknown>): Content {
  return lines(
    Object.entries(values)
      .filter(([, value]) => value !== null && setting(value) !== "")
      .map(([key, value]) => exact(`${key}: ${setting(value)}`)),
  );
}

function crawlDetails({ coverage, filter }: Digest): Content {
  return facts([
    ["Made by", coverage.run],
    ["Last crawl", coverage.crawled ? `${time(coverage.crawled)}, ${coverage.ended}` : "none"],
    ["Last whole crawl", coverage.last_full > 0 ? `snapshot ${coverage.last_full}` : "none"],
    ["Started from", lines(coverage.seeds.map(exact))],
    ["Scope", settings(coverage.scope)],
    ["Limits", settings(coverage.limits)],
    ["Noted", settings(coverage.errors)],
    ["Imported", settings(coverage.imported)],
    ["Filter", settings(filter)],
  ]);
}

function showWarning({ code, text }: Warning): HTMLElement {
  const item = make("li", `${capitalized(text)}.`);
  item.dataset.code = code;
  return item;
}

/** What limits the snapshots, also where it is no cause for a warning about this answer. */
function limits(digests: Digest[]): Content {
  const where = (has: (digest: Digest, before: Digest) => unknown, say: (those: string) => string) => {
    const those = digests.filter((digest, i) => has(digest, digests[i - 1] ?? digest));
    return those.length > 0 ? [say(nameSnapshots(those))] : [];
  };
  const notes = distinct(digests.flatMap(({ coverage }) => Object.keys(coverage.errors)));
  return lines([
    ...where(
      ({ coverage, number }) => coverage.last_full !== number,
      (those) => `The whole site was not visited in ${those}.`,
    ),
    ...where(
      ({ coverage }) => Object.keys(coverage.errors).length > 0,
      (those) => `The crawler noted this in ${those}: ${notes.join("; ")}.`,
    ),
    ...where(
      (digest, before) => differInScope([before, digest]),
      (those) => `The scope had changed by ${those}.`,
    ),
    ...where(
      (digest, before) => differInFilter([before, digest]),
      (those) => `The filter had changed by ${those}.`,
    ),
    ...where(
      ({ filter }) => filter.ocr,
      (those) => `In ${those}, the text of scans and pictures was read by OCR, which can misread.`,
    ),
  ]);
}

function filterOptions(digests: Digest[]): Content {
  const options = digests.flatMap(({ filter }) => Object.entries(filter));
  const set = options.filter(([key]) => key !== "name" && key !== "version");
  return lines(distinct(set.map(([key, value]) => `${key}: ${setting(value)}`)).map(exact));
}

export function showResult(checked: Checked): { summary: string; caution: string; sections: HTMLElement[] } {
  const { question, answer, digest, digests, warnings } = checked;
  const { question: rows, body } = shown(checked);
  const ends = [...new Set([known(digests[0]), digest])];
  const { seeds, outcomes } = digest.coverage;
  const more = seeds.length > 3 ? [`and ${figure(seeds.length - 3)} more`] : [];
  const context: Shown["question"] = [
    ["Date asked for", "at" in question && question.at && time(question.at)],
    ["Site", lines([...seeds.slice(0, 3).map(exact), ...more])],
    [
      ends.length > 1 ? "From and to" : "As seen in",
      lines(ends.map(({ number, started, sealed }) => crawl(number, started, sealed))),
    ],
    ["Expires", digest.expires && `${time(digest.expires)}, when a newer snapshot was due`],
  ];
  const sections = [
    section("question", "The question", facts([...rows, ...context])),
    warnings.length > 0 && section("warnings", "Before you draw a conclusion", make("ul", warnings.map(showWarning))),
    body && section("answer", "The answer", body),
    section(
      "basis",
      "What it rests on",
      facts([
        ["Signed by", exact(checked.key)],
        ["Owner", signers(checked.cosignatures)],
        ["Witnesses", signers(checked.witnesses)],
        ["Log", `${counted(checked.logSize, "snapshot")}, as far as this file shows`],
        [
          "Coverage",
          `Snapshot ${digest.number}: ${
            Object.entries(outcomes)
              .map(([name, count]) => `${figure(count)} ${outcomeLabel(name)}`)
              .join(", ") || "no page"
          }`,
        ],
        ["Limited by", limits(digests.toSorted((a, b) => a.number - b.number))],
        ["Read with", filterOptions(digests)],
        ["Proof", answer.kind === "search" && `The ${answer.scheme} scheme`],
      ]),
      ends.map((each) => folded(`How snapshot ${each.number} was made`, () => crawlDetails(each))),
    ),
    section(
      "unchecked",
      "What was not checked",
      bullets([
        checked.isFromReport &&
          "The report's own words. Only the evidence inside it was checked, so go by what this page shows.",
        ...checked.unchecked.map((name) => UNCHECKED[name]),
        "That the key is the crawler's, and that the crawler was honest about the site and about the time.",
        "That no newer snapshot exists. Evidence never shows a snapshot to be the latest.",
        "Pages that the crawler did not reach, and what the site said between two crawls.",
      ]),
    ),
  ];
  const isDoubtful = warnings.some(({ code }) => code.startsWith("query_"));
  const caution = `${isDoubtful ? "The query may not be what it seems. " : ""}${warnings.length > 0 ? "Read the warnings below." : ""}`;
  return { summary: headline(checked), caution, sections: sections.filter((each) => each instanceof HTMLElement) };
}
