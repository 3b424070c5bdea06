/** Why a check gave no answer, and what to do next, for a reader who is no programmer. */

import { BadTrust, NewerFormat, NotEvidence, OtherKey, Rejected } from "../base/failures.ts";
import { capitalized } from "../base/formatting.ts";
import { phrase } from "../vocabulary.ts";

const MAX_MESSAGE_LENGTH = 400;
const RULES_OF_COSIGNERS = ["O1", "O2", "S7"];

type Phrase = Parameters<typeof phrase>[0];

/** `reason` and `nextStep` are whole sentences. Any of the texts may quote the file. */
export interface Explanation {
  verdict: string;
  reason: string;
  nextStep: string;
  look: "rejected" | "unchecked";
}

const sentences = (...texts: string[]): string =>
  texts.flatMap((text) => (text ? [`${capitalized(text)}.`] : [])).join(" ");

function rejected(verdict: string, reasons: string[], ...steps: Phrase[]): Explanation {
  const nextStep = sentences(...steps.map((step) => phrase(step)));
  return { verdict: `Rejected: ${verdict}`, reason: sentences(...reasons), nextStep, look: "rejected" };
}

function unchecked(verdict: string, cause: string, step: Phrase): Explanation {
  const reason = sentences(cause, phrase("nothing_checked"));
  return { verdict, reason, nextStep: sentences(phrase(step)), look: "unchecked" };
}

export function explain(error: unknown): Explanation {
  const message = (error instanceof Error ? error.message : `${error}`).slice(0, MAX_MESSAGE_LENGTH);
  if (error instanceof NotEvidence) {
    return unchecked("Rejected as input: this file is not evidence", `it is ${message}`, error.step as Phrase);
  }
  if (error instanceof BadTrust) return unchecked(`Rejected as input: ${message}`, "", "next_if_bad_key");
  if (!(error instanceof Rejected)) {
    const verdict = "Rejected unchecked: this browser could not finish the check";
    return unchecked(verdict, `the cause: ${message}`, "next_if_unchecked");
  }
  const rule = error.rule && `it breaks rule ${error.rule} of the protocol`;
  if (error instanceof OtherKey) {
    const signer = phrase(error.hasSameName ? "signed_under_same_name" : "signed_under_other_name");
    // Evidence from before a hand-over knows nothing of the new key.
    const earlier: Phrase[] = error.hasSameName ? ["next_if_key_replaced"] : [];
    return rejected(message, [signer, rule], "next_if_other_key", ...earlier);
  }
  const details = [`in detail: ${message}`, rule];
  if (error instanceof NewerFormat) return rejected(phrase("file_is_newer"), details, "next_if_newer");
  if (RULES_OF_COSIGNERS.includes(error.rule)) {
    return rejected(phrase("file_is_unattested"), details, "next_if_unattested");
  }
  return rejected(phrase("file_fails"), [phrase("file_is_altered"), ...details], "next_if_altered");
}
