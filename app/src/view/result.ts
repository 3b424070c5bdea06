/** A verified answer: its question, its warnings, the answer, and what it rests on. */

import { known } from "../base/failures.ts";
import { counted, figure, isUnset, outcome, setting, time } from "../base/wording.ts";
import type { Checked } from "../check.ts";
import type { Cosignature } from "../snapshot/attestations.ts";
import type { Digest } from "../snapshot/digest.ts";
import { warningsOf } from "../warnings/answer.ts";
import { queryWarnings } from "../warnings/query.ts";
import { showDiff } from "./changes.ts";
import { type Content, exact, facts, folded, make } from "./dom.ts";
import { showCoverage, showHistory, showPage } from "./pages.ts";
import { showSearch, showWhen } from "./searches.ts";
import { crawl, type Shown } from "./status.ts";

const UNCHECKED: Record<string, string> = {
  stamps: "The time stamps (RFC 3161) in this file. To check them, use authcrawl-verify check with --tsa-root.",
  cosignatures: "The signatures of owners or witnesses in this file whose keys you did not give.",
};

function shown({ answer, digest, digests }: Checked): Shown {
  switch (answer.kind) {
    case "search":
      return showSearch(answer, digest.number);
    case "when":
      return showWhen(answer);
    case "page":
      return showPage(answer, digest.number);
    case "history":
      return showHistory(answer, digest.number);
    case "coverage":
      return showCoverage(answer, digest.number);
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
      .filter(([, value]) => !isUnset(value))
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

export function showResult(checked: Checked): { summary: string; caution: string; sections: HTMLElement[] } {
  const { question, answer, digest, digests } = checked;
  const { summary, question: rows, body } = shown(checked);
  const warnings = warningsOf(checked);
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
  ];
  const sections = [
    section("question", "The question", facts([...rows, ...context])),
    warnings.length > 0 && section("warnings", "Before you draw a conclusion", bullets(warnings)),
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
              .map(([name, count]) => `${figure(count)} ${outcome(name)}`)
              .join(", ") || "no page"
          }`,
        ],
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
  const isDoubtful = "parsed" in answer && queryWarnings(answer.parsed).length > 0;
  const caution = `${isDoubtful ? "The query may not be what it seems. " : ""}${warnings.length > 0 ? "Read the warnings below." : ""}`;
  return { summary, caution, sections: sections.filter((each) => each instanceof HTMLElement) };
}
