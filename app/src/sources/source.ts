/** What the screens need of a source of answers. They know nothing else of where an answer comes from. */

import type { Checked, LogRow } from "../check.ts";
import type { Facts } from "../statement/facts.ts";
import type { Statement } from "../statement/statement.ts";
import type { Address } from "./address.ts";

export interface Progress {
  doing: string;
  /** From 0 to 1, where it is known. */
  share?: number;
}

/** A checked answer, and the addresses of the files in which it can be kept, by their labels. */
export interface Kept {
  checked: Checked;
  downloads: Record<string, string>;
}

export interface Failure {
  look: "rejected" | "no-answer" | "unchecked" | "usage";
  /** Its first words say which it is. */
  verdict: string;
  reason: string;
  nextStep: string;
  /** A query that can be asked in place of one that cannot be read. */
  phrase?: string | null;
}

/** The snapshots to choose from. It is a way to ask, and no answer. */
export interface Timeline {
  site: string;
  size: number;
  /** 0 if none is. */
  chosen: number;
  /** Of the first, the last, and those near the chosen one. */
  dates: Record<number, { date: string; isClaimed: boolean }>;
  hasExpired: boolean;
  coverage: Facts;
}

export interface Answered {
  statement: Statement;
  /** Two for a comparison, and none for a list of snapshots. */
  answers: Kept[];
  log?: LogRow[];
  /** Of a report whose words are seen not to be those of its evidence. */
  isReworded?: boolean;
  /** The parameters that keep the further pages of a list to this very answer. */
  pin?: Record<string, string | number | undefined>;
}

/** With neither an answer nor a failure, nothing was asked yet. */
export interface Outcome {
  answered?: Answered;
  failure?: Failure;
  timeline?: Timeline | null | undefined;
  timelineFailure?: string | undefined;
}

export interface Source {
  /** Who checks what, in a sentence. */
  readonly about: string;
  /** Never throws. */
  ask(address: Address, onProgress: (progress: Progress) => void, signal: AbortSignal): Promise<Outcome>;
}
