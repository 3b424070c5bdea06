/** The signed log in an evidence file, and its snapshots (docs/specification/protocol.md, "The snapshot", and years.md). */

import { utf8 } from "../base/bytes.ts";
import { need, OtherKey } from "../base/failures.ts";
import { sameJson } from "../base/json.ts";
import { remembered } from "../base/lists.ts";
import { type Checkpoint, checkSigners, readCheckpoint } from "../log/checkpoints.ts";
import { type Handover, isSameKey, keysOf, signersOf } from "../log/handovers.ts";
import type { PublicKey } from "../log/keys.ts";
import { continues, includes } from "../log/proofs.ts";
import { ANALYZER, type Digest, dateOf, readDigest } from "./digest.ts";
import { parameter, present, type Replies } from "./replies.ts";

export interface Choice {
  snapshot: number | undefined;
  at: string | undefined;
  /** Y3: whether `at` goes by the snapshots' dates, and not by their seals. */
  observed: boolean;
}

export class Log {
  readonly head: Checkpoint;
  /** The auditor's. */
  readonly key: PublicKey;
  /** S8: the head's digest, unless the file lacks it. */
  newest: Digest | undefined;
  /** N2: the hand-overs from the auditor's key onwards. */
  followed: Handover[] = [];
  private readonly replies: Replies;
  private readonly digests = new Map<number, Promise<Digest>>();

  private constructor(head: Checkpoint, key: PublicKey, replies: Replies) {
    this.head = head;
    this.key = key;
    this.replies = replies;
  }

  /** S1, S8 and N2. Only the head's digest says who must have signed the head, so it is read first. */
  static async open(replies: Replies, key: PublicKey): Promise<Log> {
    const head = readCheckpoint(replies.get("checkpoint").get("checkpoint").text(), key.name);
    const log = new Log(head, key, replies);
    if (log.holds(head.size)) log.newest = await log.included(head.size);
    const { chain } = log;
    const place = keysOf(chain).findIndex((each) => isSameKey(each, key));
    if (chain.length > 0 && place < 0) throw new OtherKey(true, true);
    await checkSigners(head, signersOf(chain, head.size, key), chain.length > 0);
    log.followed = chain.slice(place);
    for (const { snapshot } of log.followed) {
      await log.anyDigest(snapshot);
      await log.checkpointAt(snapshot);
    }
    return log;
  }

  get route(): string {
    return `log/${this.head.size}`;
  }

  get chain(): Handover[] {
    return this.newest?.handovers ?? [];
  }

  /** A snapshot's own checkpoint, with any cosignatures. */
  async checkpointAt(size: number): Promise<Checkpoint> {
    const reply = this.replies.get(`${this.route}/attestations/${size}`);
    const checkpoint = readCheckpoint(reply.get("checkpoint").text(), this.key.name);
    await checkSigners(checkpoint, signersOf(this.chain, size, this.key), this.chain.length > 0);
    const proof = reply
      .get("consistency")
      .list()
      .map((each) => each.hash());
    const fits = checkpoint.size === size && (await continues(this.head, checkpoint, proof));
    need(fits, "L2", `the cosigned checkpoint is not that of this log at snapshot ${size}`);
    return checkpoint;
  }

  private holds(number: number): boolean {
    return this.replies.counting(`${this.route}/digests`, number) !== undefined;
  }

  /** S3, but for the analyzer. */
  private included(number: number): Promise<Digest> {
    return remembered(this.digests, number, async () => {
      need(number >= 1 && number <= this.head.size, "S4", `the signed log has no snapshot ${number}`);
      const place = present(this.replies.counting(`${this.route}/digests`, number), `the digest of snapshot ${number}`);
      const item = this.replies.item(place, "digests");
      const text = item.get("digest").text();
      const proof = item
        .get("inclusion")
        .list()
        .map((each) => each.hash());
      const isIncluded = await includes(this.head, number - 1, utf8(text), proof);
      need(isIncluded, "L1", `the digest is not snapshot ${number} of the signed log`);
      const digest = readDigest(text);
      need(digest.number === number && digest.origin === this.key.name, "S3", "a digest names another log or place");
      return digest;
    });
  }

  /** S3 and S8, for a digest whose pages are not read, so that its analyzer does not matter. */
  async anyDigest(number: number): Promise<Digest> {
    const digest = await this.included(number);
    const past = ({ erasures = [], handovers = [] }: Partial<Digest>, end: number) => [
      erasures.filter((each) => each <= end),
      handovers.flatMap(({ snapshot, oldKey, newKey }) =>
        snapshot <= end ? [snapshot, oldKey.line, newKey.line] : [],
      ),
    ];
    const agrees =
      sameJson(past(digest, number), past(this.newest ?? {}, number)) &&
      (!digest.observedUntil || !this.newest || this.newest.observedUntil);
    need(agrees, "S8", `snapshot ${number} and the newest disagree on the log's erasures, keys or imports`);
    return digest;
  }

  /** S3, S8 and Y2 */
  async digest(number: number): Promise<Digest> {
    const digest = await this.anyDigest(number);
    need(digest.analyzer === ANALYZER, "S3", "the snapshot has an analyzer that this checker does not know");
    if (digest.observed && number > 1) {
      const isInOrder = dateOf(await this.anyDigest(number - 1)) <= digest.observed.to;
      need(isInOrder, "Y2", `snapshot ${number} is dated before the snapshot that it follows`);
    }
    return digest;
  }

  /** H1 */
  async digestsFrom(first: number, last: number): Promise<Digest[]> {
    need(first <= last, "H1", "the range of snapshots ends before it starts");
    const digests = [];
    for (let number = first; number <= last; number++) digests.push(await this.digest(number));
    return digests;
  }

  /** S4 and Y3 */
  async choose({ snapshot, at, observed }: Choice): Promise<Digest> {
    if (at === undefined) return this.digest(snapshot ?? this.head.size);
    const [route, dated, momentOf] = observed
      ? (["observed", "dated", dateOf] as const)
      : (["at", "sealed", ({ sealed }: Digest) => sealed] as const);
    const hint = this.replies
      .get(`${this.route}/${route}?time=${parameter(at)}`)
      .get("number")
      .count();
    const number = Math.min(hint, this.head.size);
    const digest = await this.digest(number);
    need(momentOf(digest) <= at, "S4", `snapshot ${number} was ${dated} after the date that was asked for`);
    const next = number < this.head.size ? await this.digest(number + 1) : undefined;
    const isLast = !next || momentOf(next) > at;
    need(isLast, "S4", `snapshot ${number + 1} was ${dated} by that date too, and was passed over`);
    return digest;
  }
}
