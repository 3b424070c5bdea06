/** The `paper` scheme of docs/specification/proofs.md, with that page's letters. */

import { type Bytes, Reader } from "../base/bytes.ts";
import { known, need } from "../base/failures.ts";
import {
  combine,
  evaluate,
  Fr,
  type G1,
  G1_BYTES,
  G2_BYTES,
  g,
  h,
  pairingsAgree,
  randomNumber,
  resultAt,
  SCALAR_BYTES,
  type Statement,
  toG1,
  toG2,
  toScalar,
} from "./curve.ts";

/** The first `count` powers, once they are known to be those of the signed point. */
export function checkPowers(joined: Bytes, count: number, publicPoint: Bytes): G1[] {
  const reader = new Reader(joined, "W3", "the evidence has too few powers for its results");
  const powers = reader.takeEach(count, G1_BYTES).map(toG1);
  need(known(powers[0]).equals(g), "W1", "the powers do not start at the generator");
  const weights = powers.slice(1).map(() => randomNumber(16));
  const [lower, higher] = [combine(powers.slice(0, -1), weights), combine(powers.slice(1), weights)];
  need(pairingsAgree([[lower, toG2(publicPoint)]], [higher, h]), "W2", "the powers are not those of the signed point");
  return powers;
}

export function checkPaper(statement: Statement, proof: Bytes, powers: G1[]): void {
  const { wanted, result } = statement;
  const reader = new Reader(proof, "G1", "the proof does not have the length that the question calls for");
  const b = reader.takeEach(result.length + 1, SCALAR_BYTES).map(toScalar);
  const W = reader.takeEach(wanted.length, G2_BYTES).map(toG2);
  const F = reader.takeEach(wanted.length, G1_BYTES).map(toG1);
  reader.need(reader.done);

  const kappa = Fr.create(randomNumber(64));
  need(evaluate(b, kappa) === resultAt(statement, kappa), "G2", "the proof's coefficients are not those of the result");
  const I = combine(powers.slice(0, b.length), b);
  for (const [j, { term, accumulator }] of wanted.entries()) {
    const isSubset = pairingsAgree([[I, known(W[j])]], [toG1(accumulator), h]);
    need(isSubset, "G3", `the proof does not show that every result has the term ${term}`);
  }
  const isWhole = pairingsAgree(
    F.map((Fj, j) => [Fj, known(W[j])]),
    [g, h],
  );
  need(isWhole, "G4", "the proof does not show that no matching page was left out");
}
