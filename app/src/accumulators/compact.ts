/** The `compact` scheme of docs/specification/proofs.md, with that page's letters. */

import { type Bytes, EMPTY, join, pack, Reader, u64 } from "../base/bytes.ts";
import { known, need } from "../base/failures.ts";
import { hash, hashToScalar } from "../base/hashes.ts";
import type { TermLeaf } from "../snapshot/lookups.ts";
import {
  combine,
  evaluate,
  Fr,
  G1_BYTES,
  g,
  h,
  pairingsAgree,
  product,
  resultAt,
  SCALAR_BYTES,
  type Statement,
  toG1,
  toG2,
  toScalar,
} from "./curve.ts";

const leaves = (terms: TermLeaf[]): Bytes =>
  pack([u64(terms.length), ...terms.flatMap(({ term, value }) => [term, value])]);

export async function checkCompact(statement: Statement, proof: Bytes): Promise<void> {
  const { digest, publicPoint, powers, wanted, unwanted, result } = statement;
  const [t, k] = [wanted.length, unwanted.length];
  const c = Math.max(1, k);

  const reader = new Reader(proof, "C1", "the proof does not have the length that the question calls for");
  const inverses = reader.takeEach(2, G1_BYTES);
  const quotient = reader.takeEach(c, G1_BYTES);
  const values = reader.takeEach(t + k + 2 + c, SCALAR_BYTES);
  const W = toG1(reader.take(G1_BYTES));
  reader.need(reader.done);
  const accumulators = [...wanted, ...unwanted].map(({ accumulator }) => accumulator);
  const commitments = [...accumulators, ...inverses, ...quotient].map(toG1);
  const f = values.map(toScalar);

  let state = await hash("statement", [
    digest,
    publicPoint,
    u64(powers),
    leaves(wanted),
    leaves(unwanted),
    join(result),
  ]);
  const draw = async (name: string, message: Bytes) => {
    state = await hash("transcript", [state, name, message]);
    return hashToScalar("challenge", [state]);
  };
  const alpha = await draw("alpha", EMPTY);
  const gamma = await draw("gamma", join(inverses));
  const z = await draw("z", join(quotient));
  const nu = await draw("nu", join(values));

  const A = f.slice(0, t);
  const [A1, v, w] = [known(A[0]), known(f[t + k]), known(f[t + k + 1])];
  const B = product(f.slice(t, t + k));
  const D = evaluate(A.slice(1), alpha);
  const Q = evaluate(f.slice(t + k + 2), Fr.pow(z, BigInt(powers)));
  const I = resultAt(statement, z);
  const rows = [
    product([I, I, Fr.sub(Fr.mul(v, D), B)]),
    k === 0 ? 0n : Fr.mul(A1, Fr.sub(Fr.mul(w, B), 1n)),
    ...A.map((Aj) => Fr.mul(A1, Aj)),
  ];
  const holds = evaluate(rows, gamma) === product([Q, I, A1]);
  need(holds, "C2", "the proof does not show that these are exactly the matching pages");

  const weights = f.map((_, i) => Fr.pow(nu, BigInt(i)));
  const opened = combine([...commitments, g, W], [...weights, Fr.neg(evaluate(f, nu)), z]);
  need(
    pairingsAgree([[opened, h]], [W, toG2(publicPoint)]),
    "C3",
    "the proof's values are not those of the signed index",
  );
}
