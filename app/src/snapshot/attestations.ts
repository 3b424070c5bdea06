/** S6 and S7 of docs/specification/protocol.md: who else has signed the log. */

import { known, need, unlessRejected } from "../base/failures.ts";
import { distinct, inTurn } from "../base/lists.ts";
import { cosignedAt } from "../log/checkpoints.ts";
import type { PublicKey } from "../log/keys.ts";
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

/** S6 */
async function ownersOf(log: Log, number: number, { owners }: Cosigners) {
  const found: Cosignature[] = [];
  for (const owner of owners) {
    const time = await cosignedAt(await log.checkpointAt(number), owner);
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
    const checkpoint = await log.checkpointAt(size);
    for (const witness of witnesses.filter((each) => !found.has(each))) {
      const time = await cosignedAt(checkpoint, witness);
      if (time) found.set(witness, { by: witness.name, time });
    }
  }
  need(found.size >= quorum, "S7", `${found.size} of your witnesses signed for snapshot ${number}, and ${quorum} must`);
  return [...found.values()];
}

/** S6, S7 and X7. Each later erasure of `restsOn` needs the same, and the last one's are shown. */
export async function attestationsOf(
  replies: Replies,
  log: Log,
  number: number,
  restsOn: number[],
  cosigners: Cosigners,
) {
  const found = await inTurn([number, ...restsOn.filter((each) => each > number)], async (each) => ({
    cosignatures: await ownersOf(log, each, cosigners),
    witnesses: await witnessesOf(replies, log, each, cosigners),
  }));
  return { number, ...known(found.at(-1)) };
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
