/** What the asker may have meant, where an answer is true of what was typed and still not what was wanted. */

import type { Answer } from "../questions/answer.ts";
import type { Answered, Sources } from "../questions/shared.ts";
import type { Warning } from "../vocabulary.ts";

export interface Suggestion {
  kind: "query" | "url";
  value: string;
  reason: string;
}

export async function advise(_sources: Sources, _answered: Answered<Answer>): Promise<[Suggestion[], Warning[]]> {
  return [[], []];
}
