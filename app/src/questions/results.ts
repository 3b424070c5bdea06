/** X4 and N5 of docs/specification/years.md: what a later erasure or a later key adds to the check of a search. */

import { equal } from "../base/bytes.ts";
import { known, need, unlessRejected } from "../base/failures.ts";
import { pause } from "../base/pauses.ts";
import { evaluate } from "../query/evaluate.ts";
import { literals, type Tree } from "../query/tree.ts";
import type { PageRecord } from "../snapshot/contents.ts";
import type { Digest } from "../snapshot/digest.ts";
import { present } from "../snapshot/replies.ts";
import { nameSnapshots, type Warning, warning } from "../vocabulary.ts";
import type { Sources } from "./shared.ts";

/** X4: whoever signs an amendment could give a page a word that it never had. */
export async function checkResults(
  { contents, erasures }: Sources,
  tree: Tree,
  results: Iterable<[Digest, PageRecord[]]>,
): Promise<void> {
  const needsLinks = literals(tree).some(({ atom }) => atom.kind === "field" && atom.term.startsWith("link:"));
  const checked = new Set<string>();
  for (const [{ number }, records] of results) {
    const erased = new Set((await erasures.pagesIn([number])).map(({ url }) => url));
    const isAmended = (await erasures.amending([number])).length > 0;
    for (const record of records) {
      const { url, element } = record;
      need(!erased.has(url), "X4", `${url} is given as a result in snapshot ${number}, where it is erased`);
      if (!isAmended || checked.has(element)) continue;
      await pause();
      const links = needsLinks ? present(await contents.linksIfGiven(record), `the links of ${url}`) : [];
      const matches = evaluate(tree, record, await contents.text(record), links);
      need(matches, "X4", `the rebuilt index gives ${url} as a result, but the page's signed text does not match`);
      checked.add(element);
    }
  }
}

/** N5. `proved` are those of the answer's `digests` whose matches the accumulators prove. */
export async function aboutSecrets({ log }: Sources, digests: Digest[], proved: Digest[]): Promise<Warning[]> {
  if (proved.length === 0) return [];
  const newest = log.newest ?? known(digests.at(-1));
  const isVouchedFor = log.newest ?? (await unlessRejected(() => log.checkpointAt(newest.number)));
  const retired = proved.filter(({ publicPoint }) => !equal(publicPoint, newest.publicPoint));
  return [
    ...(isVouchedFor ? [] : [warning("secret_unchecked")]),
    ...(retired.length > 0 ? [warning("secret_retired", { snapshots: nameSnapshots(retired) })] : []),
  ];
}
