/** E2 of docs/specification/evidence.md: ask the file's question again, and believe nothing else in it. No I/O, no clock. */

import { advise, type Suggestion } from "./advice/advise.ts";
import { type Bytes, hex } from "./base/bytes.ts";
import { BadTrust, known } from "./base/failures.ts";
import { distinct, inTurn } from "./base/lists.ts";
import { readEvidence } from "./evidence/file.ts";
import type { Question } from "./evidence/question.ts";
import { type PublicKey, readKey } from "./log/keys.ts";
import { type Answer, ask } from "./questions/answer.ts";
import type { Answered, Listing } from "./questions/shared.ts";
import { type Cosignature, type Cosigners, leftUnchecked, ownersOf, witnessesOf } from "./snapshot/attestations.ts";
import { Contents } from "./snapshot/contents.ts";
import type { Digest } from "./snapshot/digest.ts";
import { Log } from "./snapshot/log.ts";
import { Lookups } from "./snapshot/lookups.ts";
import { type Warning, warning } from "./vocabulary.ts";
import { warningsOf } from "./warnings/answer.ts";

/** Whom the person trusts: lines of public keys. The quorum is by default all the witnesses. */
export interface Trust {
  key: string;
  owners?: string[];
  witnesses?: string[];
  quorum?: number | undefined;
}

export interface Checked extends Answered<Answer> {
  question: Question;
  /** The answer's own snapshot. */
  digest: Digest;
  key: string;
  logSize: number;
  cosignatures: Cosignature[];
  witnesses: Cosignature[];
  unchecked: string[];
  warnings: Warning[];
  suggestions: Suggestion[];
  isFromReport: boolean;
}

async function readCosigners(trust: Trust, crawler: PublicKey): Promise<Cosigners> {
  const read = (lines: string[] = []) => inTurn(distinct(lines), (line) => readKey(line, "cosigner"));
  const [owners, witnesses] = [await read(trust.owners), await read(trust.witnesses)];
  const points = [crawler, ...owners, ...witnesses].map(({ point }) => hex(point));
  if (distinct(points).length < points.length) throw new BadTrust("one key is given under two names, or in two roles");
  const { quorum = witnesses.length } = trust;
  if (!Number.isInteger(quorum) || quorum < (trust.quorum === undefined ? 0 : 1) || quorum > witnesses.length) {
    throw new BadTrust("the quorum must be from 1 to the number of different witnesses");
  }
  return { owners, witnesses, quorum };
}

/** Throws `Rejected`, `NotEvidence` or `BadTrust`. */
export async function check(file: Bytes, trust: Trust, listing?: Listing): Promise<Checked> {
  const key = await readKey(trust.key, "crawler");
  const cosigners = await readCosigners(trust, key);
  const { question, replies, powers, isFromReport } = readEvidence(file);
  const log = await Log.open(replies, key);
  const sources = { replies, powers, log, contents: new Contents(replies), lookups: new Lookups(replies), listing };
  const first = await ask(sources, question);
  // V4: a capture that was found missing late also undoes what V3 gave before, so the question is asked once more.
  const { lackedCaptures } = sources.lookups;
  const { answer, digests, warnings = [] } = lackedCaptures ? await ask(sources, question) : first;
  if (lackedCaptures) warnings.push(warning("captures_missing"));
  const [suggestions, doubts] = await advise(sources, { answer, digests });
  const digest = known(digests.at(-1));

  // S6 and S7
  if (question.kind === "diff") {
    await ownersOf(replies, log, question.old, cosigners);
    await witnessesOf(replies, log, question.old, cosigners);
  }
  const isByDate = "at" in question && question.at !== undefined;
  if (isByDate && digest.number < log.head.size) await witnessesOf(replies, log, digest.number + 1, cosigners);
  return {
    question,
    answer,
    digests,
    digest,
    key: key.line,
    logSize: log.head.size,
    cosignatures: await ownersOf(replies, log, digest.number, cosigners),
    witnesses: await witnessesOf(replies, log, digest.number, cosigners),
    unchecked: await leftUnchecked(replies, log, cosigners),
    warnings: warningsOf(question, { answer, digests, warnings: [...doubts, ...warnings] }, log.head.size),
    suggestions,
    isFromReport,
  };
}
