/** BLS12-381 by @noble/curves, with the strict decoding of docs/specification/proofs.md. */

import { pippenger } from "@noble/curves/abstract/curve.js";
import { bls12_381 } from "@noble/curves/bls12-381.js";
import { bytesToNumberBE } from "@noble/curves/utils.js";
import { type Bytes, equal } from "../base/bytes.ts";
import { need } from "../base/failures.ts";
import type { TermLeaf } from "../snapshot/lookups.ts";

export const { Fr } = bls12_381.fields;
export const g = bls12_381.G1.Point.BASE;
export const h = bls12_381.G2.Point.BASE;
export const [SCALAR_BYTES, G1_BYTES, G2_BYTES] = [32, 48, 96];

export type G1 = typeof g;
export type G2 = typeof h;

/** docs/specification/proofs.md, "The statement". */
export interface Statement {
  digest: Bytes;
  publicPoint: Bytes;
  powers: number;
  wanted: TermLeaf[];
  unwanted: TermLeaf[];
  result: Bytes[];
}

export function toScalar(bytes: Bytes): bigint {
  const scalar = bytesToNumberBE(bytes);
  need(Fr.isValid(scalar), "C1", "a number of the proof is outside the field");
  return scalar;
}

/** The library tests the curve and the subgroup. */
function decoded<P extends G1 | G2>(bytes: Bytes, decode: () => P): P {
  let point: P | undefined;
  try {
    point = decode();
  } catch {
    point = undefined;
  }
  need(point && equal(point.toBytes(true) as Bytes, bytes), "C1", "a point of the proof is not canonically encoded");
  return point;
}

export const toG1 = (bytes: Bytes): G1 => decoded(bytes, () => bls12_381.G1.Point.fromBytes(bytes));
export const toG2 = (bytes: Bytes): G2 => decoded(bytes, () => bls12_381.G2.Point.fromBytes(bytes));

export const combine = (points: G1[], weights: bigint[]): G1 => pippenger(bls12_381.G1.Point, points, weights);
export const product = (factors: bigint[]): bigint => factors.reduce((a, b) => Fr.mul(a, b), 1n);

/** `Σ coefficient_i x^i` */
export const evaluate = (coefficients: bigint[], x: bigint): bigint =>
  coefficients.reduceRight((total, coefficient) => Fr.add(Fr.mul(total, x), coefficient), 0n);

/** The result's polynomial `I`, at `x`. */
export const resultAt = ({ result }: Statement, x: bigint): bigint =>
  product(result.map((element) => Fr.add(x, toScalar(element))));

/** Whether the product of the pairings on the left equals the one on the right. */
export function pairingsAgree(left: [G1, G2][], [a, b]: [G1, G2]): boolean {
  const pairs = [...left.map(([g1, g2]) => ({ g1, g2 })), { g1: a.negate(), g2: b }];
  // A pairing with the identity is 1, and the library refuses to compute it.
  const paired = bls12_381.pairingBatch(pairs.filter(({ g1, g2 }) => !g1.is0() && !g2.is0()));
  return bls12_381.fields.Fp12.eql(paired, bls12_381.fields.Fp12.ONE);
}

export const randomNumber = (bytes: number): bigint => bytesToNumberBE(crypto.getRandomValues(new Uint8Array(bytes)));
