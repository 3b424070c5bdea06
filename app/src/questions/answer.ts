/** Each kind of question has one procedure. */

import type { Question } from "../evidence/question.ts";
import { answerCoverage, type CoverageAnswer } from "./coverage.ts";
import { answerDiff, type DiffAnswer } from "./diff.ts";
import { answerHistory, type HistoryAnswer } from "./history.ts";
import { answerPage, type PageAnswer } from "./page.ts";
import { answerSearch, type SearchAnswer } from "./search.ts";
import type { Answered, Sources } from "./shared.ts";
import { answerWhen, type WhenAnswer } from "./when.ts";

export type Answer = SearchAnswer | PageAnswer | HistoryAnswer | CoverageAnswer | DiffAnswer | WhenAnswer;

export function ask(sources: Sources, question: Question): Promise<Answered<Answer>> {
  switch (question.kind) {
    case "search":
      return answerSearch(sources, question);
    case "page":
      return answerPage(sources, question);
    case "history":
      return answerHistory(sources, question);
    case "coverage":
      return answerCoverage(sources, question);
    case "diff":
      return answerDiff(sources, question);
    case "when":
      return answerWhen(sources, question);
  }
}
