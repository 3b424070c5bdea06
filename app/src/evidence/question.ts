/** The question of an evidence file (docs/specification/evidence.md, "Format" and E1). */

import { need } from "../base/failures.ts";
import type { Json } from "../base/json.ts";
import type { Choice } from "../snapshot/log.ts";

const MAX_TOP = 10_000;

export type Question =
  | ({ kind: "search"; query: string; scheme: "compact" | "paper" | "postings"; top: number | undefined } & Choice)
  | ({ kind: "page"; url: string } & Record<
      "original" | "screenshot" | "wall" | "look" | "captured" | "strip",
      boolean
    > &
      Choice)
  | ({ kind: "coverage" } & Choice)
  | { kind: "history"; url: string; strip: boolean }
  | { kind: "diff"; old: number; new: number; texts: boolean }
  | { kind: "when"; query: string; first: number; last: number };

export type QuestionOf<K extends Question["kind"]> = Extract<Question, { kind: K }>;

export function readQuestion(json: Json): Question {
  const question = readKeys(json);
  const hasOthers = Object.keys(json.object()).some((key) => !Object.hasOwn(question, key));
  need(!hasOthers, "E1", "the question has a part that this checker does not know");
  return question;
}

function readKeys(json: Json): Question {
  const text = (key: string) => json.get(key).text();
  const count = (key: string) => json.get(key).count();
  const ifSet = (key: string) => {
    const flag = json.get(key).optional()?.flag();
    need(flag !== false, "E1", `the question has "${key}", though it is not set`);
    return flag ?? false;
  };
  const choice = (): Choice => {
    const [snapshot, at] = [json.get("snapshot").nullable()?.count(), json.get("at").nullable()?.time()];
    need(snapshot === undefined || at === undefined, "E1", "the question names both a snapshot and a date");
    const observed = ifSet("observed");
    need(!observed || at !== undefined, "E1", "the question goes by an archive's dates, and has no date");
    return { snapshot, at, observed };
  };
  const kind = json.get("kind").choice(["search", "page", "coverage", "history", "diff", "when"]);
  switch (kind) {
    case "search": {
      const scheme = json.get("scheme").choice(["compact", "paper", "postings"]);
      const top = json.get("top").optional()?.count();
      const isProvable = top === undefined || (scheme === "postings" && top >= 1 && top <= MAX_TOP);
      need(isProvable, "E1", "the question asks for a number of best results that its scheme cannot prove");
      return { kind, query: text("query"), scheme, top, ...choice() };
    }
    case "page": {
      const parts = {
        original: json.get("original").flag(),
        screenshot: ifSet("screenshot"),
        wall: ifSet("wall"),
        look: ifSet("look"),
      };
      return { kind, url: text("url"), ...parts, captured: ifSet("captured"), strip: ifSet("strip"), ...choice() };
    }
    case "coverage":
      return { kind, ...choice() };
    case "history":
      return { kind, url: text("url"), strip: ifSet("strip") };
    case "diff":
      return { kind, old: count("old"), new: count("new"), texts: json.get("texts").flag() };
    case "when":
      return { kind, query: text("query"), first: count("first"), last: count("last") };
  }
}
