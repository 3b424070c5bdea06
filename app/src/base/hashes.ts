/** The hash functions of docs/specification/protocol.md, "Notation". */

import { bls12_381 } from "@noble/curves/bls12-381.js";
import { bytesToNumberBE } from "@noble/curves/utils.js";
import { sha256 as bundled256, sha512 as bundled512 } from "@noble/hashes/sha2.js";
import { type Bytes, pack, utf8 } from "./bytes.ts";
import { remembered } from "./lists.ts";
import { pause } from "./pauses.ts";

export const HASH_BYTES = 32;

/** Below this length, a call to WebCrypto saves Chromium little, and costs Firefox several times the hash. */
const SHORT_BYTES = 1024;
const BUNDLED = { "SHA-256": bundled256, "SHA-512": bundled512 };
const BYTES_BETWEEN_PAUSES = 2 ** 20;

async function digest(name: keyof typeof BUNDLED, bytes: Bytes): Promise<Bytes> {
  await pause();
  // A page from plain http has no WebCrypto.
  if (bytes.length >= SHORT_BYTES && crypto.subtle) {
    return new Uint8Array(await crypto.subtle.digest(name, bytes));
  }
  const state = BUNDLED[name].create();
  for (let start = 0; start < bytes.length; start += BYTES_BETWEEN_PAUSES) {
    if (start > 0) await pause();
    state.update(bytes.subarray(start, start + BYTES_BETWEEN_PAUSES));
  }
  return state.digest() as Bytes;
}

export const sha256 = (bytes: Bytes): Promise<Bytes> => digest("SHA-256", bytes);

const tags = new Map<string, Bytes>();
const tagged = (tag: string, fields: readonly (Bytes | string)[]): Bytes =>
  pack([remembered(tags, tag, () => utf8(`authcrawl/1/${tag}`)), ...fields]);

/** `H` */
export function hash(tag: string, fields: readonly (Bytes | string)[]): Promise<Bytes> {
  return sha256(tagged(tag, fields));
}

/** `Hp` */
export async function hashToScalar(tag: string, fields: readonly (Bytes | string)[]): Promise<bigint> {
  const wide = await digest("SHA-512", tagged(tag, fields));
  return (bytesToNumberBE(wide) % (bls12_381.fields.Fr.ORDER - 1n)) + 1n;
}
