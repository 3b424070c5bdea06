/** E2 of docs/specification/evidence.md: ask the file's question again, and believe nothing else in it. No I/O, no clock. */

import { advise, type Suggestion } from "./advice/advise.ts";
import { ListComparer, partsThatDiffer, type Revision } from "./assets/revisions.ts";
import { type Bytes, EMPTY, hex } from "./base/bytes.ts";
import { BadTrust, known, need } from "./base/failures.ts";
import { distinct, inTurn, range } from "./base/lists.ts";
import { readEvidence } from "./evidence/file.ts";
import type { Question } from "./evidence/question.ts";
import type { Handover } from "./log/handovers.ts";
import { type PublicKey, readKey } from "./log/keys.ts";
import { type Answer, ask } from "./questions/answer.ts";
import { type ChangeCounts, countChanges } from "./questions/diff.ts";
import type { PageAnswer } from "./questions/page.ts";
import { type Answered, boundsOf, type Listing, type Sources } from "./questions/shared.ts";
import {
  attestationsOf,
  type Cosignature,
  type Cosigners,
  leftUnchecked,
  witnessesOf,
} from "./snapshot/attestations.ts";
import { Contents } from "./snapshot/contents.ts";
import type { Digest } from "./snapshot/digest.ts";
import { type Erased, Erasures, numbersOf } from "./snapshot/erasures.ts";
import { Log } from "./snapshot/log.ts";
import { Lookups } from "./snapshot/lookups.ts";
import { Replies } from "./snapshot/replies.ts";
import { type Warning, warning } from "./vocabulary.ts";
import { aboutDate, warningsOf } from "./warnings/answer.ts";
import { aboutErasures, aboutLog } from "./warnings/years.ts";

/** Whom the person trusts: lines of public keys. The quorum is by default all the witnesses. */
export interface Trust {
  key: string;
  owners?: string[];
  witnesses?: string[];
  quorum?: number | undefined;
}

export interface Checked<T = Answer> extends Answered<T> {
  question: Question;
  /** The answer's own snapshot. */
  digest: Digest;
  ownKey: PublicKey;
  /** All the hand-overs of the log. */
  chain: Handover[];
  /** X6: in the answer's snapshots, and of its URL if it has one. */
  erased: Erased[];
  logSize: number;
  /** For each snapshot that needs them. The last is the answer's own. */
  attested: { number: number; cosignatures: Cosignature[]; witnesses: Cosignature[] }[];
  unchecked: string[];
  warnings: Warning[];
  suggestions: Suggestion[];
  isFromReport: boolean;
  evidence: Bytes;
}

/** One URL in two snapshots. */
export interface Compared {
  before: Checked<PageAnswer>;
  after: Checked<PageAnswer>;
  /** No change to the site: another filter read the same bytes. */
  reread: boolean;
  /** What differs beside the text. */
  revision: Revision;
  /** What either snapshot lacks of a page that both hold. */
  notCompared: ("bytes" | "pictures")[];
}

export interface LogRow {
  digest: Digest;
  /** Undefined where they are not proved. */
  changes: ChangeCounts | undefined;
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

async function open(replies: Replies, key: PublicKey, powers = EMPTY, listing?: Listing): Promise<Sources> {
  const log = await Log.open(replies, key);
  const contents = new Contents(replies);
  const erasures = new Erasures(log, contents);
  return { replies, powers, log, contents, erasures, lookups: new Lookups(replies, erasures), listing };
}

/** Throws `Rejected`, `NotEvidence` or `BadTrust`. `onRead` is given the replies, whose `progress` then rises. */
export async function check(
  file: Bytes,
  trust: Trust,
  listing?: Listing,
  onRead?: (replies: Replies) => void,
): Promise<Checked> {
  const key = await readKey(trust.key, "crawler");
  const cosigners = await readCosigners(trust, key);
  const { bytes, question, replies, powers, isFromReport } = readEvidence(file);
  onRead?.(replies);
  const sources = await open(replies, key, powers, listing);
  const { log, erasures } = sources;
  const first = await ask(sources, question);
  // V4: a capture that was found missing late also undoes what V3 gave before, so the question is asked once more.
  const { lackedCaptures } = sources.lookups;
  const {
    answer,
    digests,
    spellings,
    warnings = [],
    aboutAssets = [],
  } = lackedCaptures ? await ask(sources, question) : first;
  if (lackedCaptures) warnings.push(warning("captures_missing"));
  const [suggestions, doubts] = await advise(sources, { answer, digests });
  const digest = known(digests.at(-1));

  // X6
  const erased = await erasures.pagesIn(numbersOf(digests), spellings);
  const amendedBy = "query" in answer ? await erasures.amending(numbersOf(digests)) : [];
  const restsOn = distinct([...erased.map(({ snapshot }) => snapshot), ...amendedBy]).sort((a, b) => a - b);

  // S6, S7 and X7
  const at = "at" in question ? question.at : undefined;
  if (at && digest.number < log.head.size) await witnessesOf(replies, log, digest.number + 1, cosigners);
  const numbers = distinct(question.kind === "diff" ? [question.old, digest.number] : [digest.number]);
  const attested = await inTurn(numbers, (number) => attestationsOf(replies, log, number, restsOn, cosigners));
  const earlier = [
    ...aboutDate(at, digest),
    ...doubts,
    ...warnings,
    ...aboutAssets,
    ...aboutLog(log.followed, digests),
    ...aboutErasures(erased, amendedBy),
  ];
  return {
    question,
    answer,
    digests,
    digest,
    ownKey: key,
    chain: log.chain,
    erased,
    logSize: log.head.size,
    attested,
    unchecked: await leftUnchecked(replies, log, cosigners),
    warnings: await warningsOf(question, { answer, digests, warnings: earlier }, log),
    suggestions,
    isFromReport,
    evidence: bytes,
  };
}

/** Two checked answers about one page, and V3 and A4 between them. */
export async function checkComparison(old: Checked, young: Checked): Promise<Compared> {
  const side = ({ answer, ...checked }: Checked) => {
    need(answer.kind === "page", "", "only pages can be compared");
    return { ...checked, answer };
  };
  const [before, after] = [side(old), side(young)];
  const saved = [old, young].flatMap(({ evidence }) => readEvidence(evidence).replies.saved());
  const lookups = new Lookups(new Replies(saved));
  const sighting = async ({ digest, answer }: typeof before) => ({
    digest,
    entry: await lookups.entry(digest, answer.url),
  });
  const [since, last] = [before.digest.number, after.digest.number];
  if (since > last) after.warnings = [warning("diff_backwards", { earlier: last, later: since }), ...after.warnings];
  const isErased = [before, after].some(({ answer }) => answer.erased_on);
  const reread = !isErased && (await lookups.wasReread(await sighting(before), await sighting(after)));

  const [was, is] = [before.answer, after.answer];
  const areHeld = was.has_original && is.has_original;
  const keepsVersion = areHeld && (reread || was.version === is.version);
  const parts = keepsVersion && was.capture && is.capture ? partsThatDiffer(was.capture, is.capture) : [];
  const comparer = new ListComparer();
  comparer.next(before.digest, was.assets ?? undefined);
  const { pictures, others } = comparer.next(after.digest, is.assets ?? undefined);
  const notCompared: Compared["notCompared"] = [];
  if (areHeld && !(was.capture && is.capture)) notCompared.push("bytes");
  if (areHeld && [was, is].some(({ isHtml, assets }) => isHtml && !assets)) notCompared.push("pictures");
  const revision = { ...boundsOf(after.digest, after.digest), since, parts, pictures, other_assets: others };
  return { before, after, reread, revision, notCompared };
}

/** The snapshots `first` to `last`, each with its changes from the one before, and the newest. */
export async function checkLog(saved: Record<string, string>, key: string, first: number, last: number) {
  const sources = await open(new Replies(Object.entries(saved)), await readKey(key, "crawler"));
  const { log } = sources;
  const rows = await inTurn(range(first, last), async (number): Promise<LogRow> => {
    const digest = await log.digest(number);
    return {
      digest,
      changes: await countChanges(sources, number > 1 ? await log.digest(number - 1) : undefined, digest),
    };
  });
  return { rows, newest: await log.digest(log.head.size) };
}
