/** The signed log in an evidence file, and its snapshots (docs/specification/protocol.md, "The snapshot"). */

import { utf8 } from "../base/bytes.ts";
import { need } from "../base/failures.ts";
import { remembered } from "../base/lists.ts";
import { type Checkpoint, openCheckpoint } from "../log/checkpoints.ts";
import type { PublicKey } from "../log/keys.ts";
import { includes } from "../log/proofs.ts";
import { type Digest, readDigest } from "./digest.ts";
import { parameter, present, type Replies } from "./replies.ts";

export interface Choice {
  snapshot: number | undefined;
  at: string | undefined;
}

export class Log {
  readonly head: Checkpoint;
  readonly key: PublicKey;
  private readonly replies: Replies;
  private readonly digests = new Map<number, Promise<Digest>>();

  private constructor(head: Checkpoint, key: PublicKey, replies: Replies) {
    this.head = head;
    this.key = key;
    this.replies = replies;
  }

  /** S1 */
  static async open(replies: Replies, key: PublicKey): Promise<Log> {
    return new Log(await openCheckpoint(replies.get("checkpoint").get("checkpoint").text(), key), key, replies);
  }

  get route(): string {
    return `log/${this.head.size}`;
  }

  holds(number: number): boolean {
    return this.replies.counting(`${this.route}/digests`, number) !== undefined;
  }

  /** S3 */
  digest(number: number): Promise<Digest> {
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

  /** H1 */
  async digestsFrom(first: number, last: number): Promise<Digest[]> {
    need(first <= last, "H1", "the range of snapshots ends before it starts");
    const digests = [];
    for (let number = first; number <= last; number++) digests.push(await this.digest(number));
    return digests;
  }

  /** S4 */
  async choose({ snapshot, at }: Choice): Promise<Digest> {
    if (at === undefined) return this.digest(snapshot ?? this.head.size);
    const hint = this.replies
      .get(`${this.route}/at?time=${parameter(at)}`)
      .get("number")
      .count();
    const number = Math.min(hint, this.head.size);
    const digest = await this.digest(number);
    need(digest.sealed <= at, "S4", `snapshot ${number} was sealed after the date that was asked for`);
    const next = number < this.head.size ? await this.digest(number + 1) : undefined;
    need(!next || next.sealed > at, "S4", `snapshot ${number + 1} was sealed by that date too, and was passed over`);
    return digest;
  }
}
