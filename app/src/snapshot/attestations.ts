/** S6 and S7 of docs/specification/protocol.md: who else has signed the log. */

import { need, unlessRejected } from "../base/failures.ts";
import { distinct, inTurn } from "../base/lists.ts";
import { type Checkpoint, cosignedAt, openCheckpoint } from "../log/checkpoints.ts";
import type { PublicKey } from "../log/keys.ts";
import { continues } from "../log/proofs.ts";
import type { Log } from "./log.ts";
import type { Replies } from "./replies.ts";

const MAX_LATER_CHECKPOINTS = 1000;

export interface Cosigners {
  owners: PublicKey[];
  witnesses: PublicKey[];
  quorum: number;
}

export interface Cosignature {
  by: string;
  time: string;
}

async function checkpointAt(replies: Replies, log: Log, size: number): Promise<Checkpoint> {
  const reply = replies.get(`${log.route}/attestations/${size}`);
  const checkpoint = await openCheckpoint(reply.get("checkpoint").text(), log.key);
  const proof = reply
    .get("consistency")
    .list()
    .map((each) => each.hash());
  const fits = checkpoint.size === size && (await continues(log.head, checkpoint, proof));
  need(fits, "L2", `the cosigned checkpoint is not that of this log at snapshot ${size}`);
  return checkpoint;
}

/** S6 */
export async function ownersOf(replies: Replies, log: Log, number: number, { owners }: Cosigners) {
  const found: Cosignature[] = [];
  for (const owner of owners) {
    const time = await cosignedAt(await checkpointAt(replies, log, number), owner);
    need(time, "O1", `snapshot ${number} is not cosigned by ${owner.name}`);
    found.push({ by: owner.name, time });
  }
  return found;
}

/** S7 */
export async function witnessesOf(replies: Replies, log: Log, number: number, { witnesses, quorum }: Cosigners) {
  const found = new Map<PublicKey, Cosignature>();
  const later = Array.from({ length: MAX_LATER_CHECKPOINTS }, (_, i) => log.head.size - i).filter(
    (size) => size > number,
  );
  for (const size of [number, ...later].filter((each) => replies.has(`${log.route}/attestations/${each}`))) {
    if (found.size >= quorum) break;
    const checkpoint = await checkpointAt(replies, log, size);
    for (const witness of witnesses.filter((each) => !found.has(each))) {
      const time = await cosignedAt(checkpoint, witness);
      if (time) found.set(witness, { by: witness.name, time });
    }
  }
  need(found.size >= quorum, "S7", `${found.size} of your witnesses signed for snapshot ${number}, and ${quorum} must`);
  return [...found.values()];
}

/** What the file says that it holds beside the proofs, and what nothing here has checked. */
export async function leftUnchecked(replies: Replies, log: Log, { owners, witnesses }: Cosigners): Promise<string[]> {
  const checked = [log.key, ...owners, ...witnesses].map(({ name }) => name);
  const leftIn = async (path: string) => {
    const reply = replies.get(path);
    const signers = [
      ...reply
        .get("checkpoint")
        .text()
        .matchAll(/^— (\S+) /gm),
    ];
    const hasOthers = signers.some(([, name = ""]) => !checked.includes(name));
    return [...(reply.get("stamps").list().length > 0 ? ["stamps"] : []), ...(hasOthers ? ["cosignatures"] : [])];
  };
  const paths = replies.matching(`${log.route}/attestations/\\d+`);
  const found = await inTurn(paths, ([path]) => unlessRejected(() => leftIn(path)));
  return distinct(found.flatMap((names) => names ?? []));
}
