/** The hash functions of docs/specification/protocol.md, "Notation", by WebCrypto. */

import { bls12_381 } from "@noble/curves/bls12-381.js";
import { bytesToNumberBE } from "@noble/curves/utils.js";
import { type Bytes, pack } from "./bytes.ts";

export const HASH_BYTES = 32;

export async function sha256(bytes: Bytes): Promise<Bytes> {
  return new Uint8Array(await crypto.subtle.digest("SHA-256", bytes));
}

/** `H` */
export function hash(tag: string, fields: readonly (Bytes | string)[]): Promise<Bytes> {
  return sha256(pack([`authcrawl/1/${tag}`, ...fields]));
}

/** `Hp` */
export async function hashToScalar(tag: string, fields: readonly (Bytes | string)[]): Promise<bigint> {
  const wide = await crypto.subtle.digest("SHA-512", pack([`authcrawl/1/${tag}`, ...fields]));
  return (bytesToNumberBE(new Uint8Array(wide)) % (bls12_381.fields.Fr.ORDER - 1n)) + 1n;
}
