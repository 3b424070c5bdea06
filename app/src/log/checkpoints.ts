/** docs/specification/log.md, "Checkpoints" and "Cosignatures". */

import { type Bytes, fromBase64, hex, toNumber, utf8 } from "../base/bytes.ts";
import { need, OtherKey } from "../base/failures.ts";
import { HASH_BYTES } from "../base/hashes.ts";
import { isSignedBy, type PublicKey } from "./keys.ts";

const MAX_NOTE_BYTES = 131_072;
const MAX_SIGNATURES = 100;
const LAST_SECOND_OF_9999 = 253_402_300_799;

interface Signature {
  name: string;
  id: string;
  bytes: Bytes;
}

export interface Checkpoint {
  body: string;
  size: number;
  root: Bytes;
  signatures: Signature[];
}

/** K1 to K8, but for K4. Nothing of it may be believed before `checkSigners`. */
export function readCheckpoint(note: string, name: string): Checkpoint {
  // biome-ignore lint/suspicious/noControlCharactersInRegex: a note may hold none but line feeds
  const hasControls = /[\0-\x09\x0b-\x1f]/.test(note);
  need(utf8(note).length <= MAX_NOTE_BYTES && !hasControls, "K1", "the checkpoint is too long, or is not plain text");
  const divide = note.lastIndexOf("\n\n");
  need(divide >= 0 && note.endsWith("\n"), "K2", "the checkpoint is not a signed note");
  const body = note.slice(0, divide + 1);
  const signatureLines = note.slice(divide + 2, -1).split("\n");
  need(signatureLines.length <= MAX_SIGNATURES, "K3", "the checkpoint has too many signatures");
  const signatures = signatureLines.map(readSignature);

  if (!signatures.some((each) => each.name === name)) throw new OtherKey(false);

  const [origin, size = "", encodedRoot = "", ...further] = body.slice(0, -1).split("\n");
  need(origin === name, "K5", "the checkpoint is of another log than the key's");
  need(/^(0|[1-9]\d{0,19})$/.test(size), "K6", "the checkpoint's size is not a number");
  const root = fromBase64(encodedRoot);
  need(root?.length === HASH_BYTES, "K7", "the checkpoint's root is not a hash");
  need(!further.includes(""), "K8", "the checkpoint has an empty line");
  need(size !== "0" && Number.isSafeInteger(Number(size)), "S1", "the log is empty, or of an impossible size");
  return { body, size: Number(size), root, signatures };
}

/** K4. `hasChain` is whether the signers follow from the log's hand-overs, so that the auditor's key is not at fault. */
export async function checkSigners({ body, size, signatures }: Checkpoint, signers: PublicKey[], hasChain: boolean) {
  for (const key of signers) {
    const own = signaturesOf(signatures, key);
    if (own.length === 0 && !hasChain) throw new OtherKey(true);
    need(own.length > 0, "N2", `the checkpoint of snapshot ${size} lacks the signature of the key ${key.id}`);
    for (const signature of own) {
      need(await isSignedBy(key, body, signature), "K4", "the crawler's signature is not valid");
    }
  }
}

function readSignature(line: string): Signature {
  const [, name = "", encoded = ""] = /^— ([^\p{White_Space}+]+) (\S+)$/u.exec(line) ?? [];
  const bytes = fromBase64(encoded);
  need(bytes && bytes.length > 4, "K3", "a signature line of the checkpoint is malformed");
  return { name, id: hex(bytes.subarray(0, 4)), bytes: bytes.subarray(4) };
}

function signaturesOf(signatures: Signature[], key: PublicKey): Bytes[] {
  return signatures.filter(({ name, id }) => name === key.name && id === key.id).map(({ bytes }) => bytes);
}

/** O2. The earliest time at which the key cosigned, or undefined if it has no line. */
export async function cosignedAt(checkpoint: Checkpoint, key: PublicKey): Promise<string | undefined> {
  const times = [];
  for (const line of signaturesOf(checkpoint.signatures, key)) {
    const time = toNumber(line.subarray(0, 8));
    const message = `cosignature/v1\ntime ${time}\n${checkpoint.body}`;
    const isValid = time <= LAST_SECOND_OF_9999 && (await isSignedBy(key, message, line.subarray(8)));
    need(isValid, "O2", `the cosignature of ${key.name} is not valid`);
    times.push(time);
  }
  return times.length > 0 ? new Date(Math.min(...times) * 1000).toISOString() : undefined;
}
