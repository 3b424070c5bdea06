/** Q1 to Q9 of docs/specification/protocol.md: a search under `compact` or `paper`. */

import { type Bytes, compareBytes, compareTexts, hasBit, hex, Reader } from "../base/bytes.ts";
import { known, need } from "../base/failures.ts";
import { distinct, inTurn } from "../base/lists.ts";
import { type Conjunction, type TextTest, toConjunctions } from "../query/conjunctions.ts";
import type { Query } from "../query/parser.ts";
import { areNear, phrasesIn, type Words } from "../query/tree.ts";
import { type Contents, type PageRecord, readRecord, UNSIGNED_RECORD } from "../snapshot/contents.ts";
import type { Digest } from "../snapshot/digest.ts";
import type { Erasures } from "../snapshot/erasures.ts";
import { type Lookups, type TermLeaf, termIn } from "../snapshot/lookups.ts";
import { parameter, type Replies } from "../snapshot/replies.ts";
import { type Node, nodesForKeys, openTree } from "../snapshot/tree.ts";
import { tokenize } from "../text/tokens.ts";
import { checkCompact } from "./compact.ts";
import { type G1, SCALAR_BYTES, toScalar } from "./curve.ts";
import { checkPaper, checkPowers } from "./paper.ts";

const RECORDS_IN_A_SEARCH = 100;

interface Sources {
  replies: Replies;
  contents: Contents;
  lookups: Lookups;
  erasures: Erasures;
  powers: Bytes;
}

export const termsOf = (conjunctions: Conjunction[]): string[] =>
  distinct(conjunctions.flatMap(({ wanted, unwanted }) => [...wanted, ...unwanted]));

/** The elements of the matching pages, in the server's order. */
export async function searchAccumulators(
  sources: Sources,
  digest: Digest,
  query: Query,
  scheme: "compact" | "paper",
): Promise<string[]> {
  const { conjunctions, sent } = toConjunctions(query);
  const canProve = scheme === "compact" || conjunctions.every(({ unwanted }) => unwanted.length === 0);
  need(canProve, "Q1", "the paper scheme cannot prove that a word is absent");
  const reply = sources.replies.get(`snapshots/${digest.number}/search?q=${parameter(sent)}&scheme=${scheme}`);
  const terms = await openTree(reply.get("terms").bytes(), digest.termRoot, nodesForKeys(termsOf(conjunctions).length));
  const elements = readElements(reply.get("elements").bytes());
  const proved = await withLeaves(conjunctions, terms);
  const proofs = reply.get("proofs").list(proved.length);

  const candidates = new Map<string, TextTest[][]>(elements.map((element) => [hex(element), []]));
  let powers: G1[] = [];
  for (const [i, { wanted, unwanted, tests }] of proved.entries()) {
    const result = withoutSkipped(elements, known(proofs[i]).get("skip").bytes()).sort(compareBytes);
    need(result.length <= known(wanted[0]).count, "Q5", "the answer has more results than its rarest word has pages");
    const statement = { ...digest, digest: digest.bytes, wanted, unwanted, result };
    const proof = known(proofs[i]).get("proof").bytes();
    // Q6
    if (scheme === "compact") {
      await checkCompact(statement, proof);
    } else {
      if (powers.length <= result.length) powers = checkPowers(sources.powers, result.length + 1, digest.publicPoint);
      checkPaper(statement, proof, powers);
    }
    for (const element of result) known(candidates.get(hex(element))).push(tests);
  }
  need(
    [...candidates.values()].every((ways) => ways.length > 0),
    "Q7",
    "the answer lists a result that no proof covers",
  );

  const given = reply.get("records").list(Math.min(elements.length, RECORDS_IN_A_SEARCH));
  const records = await Promise.all(given.map(readRecord));
  const areSigned = records.every(({ element }, i) => element === hex(known(elements[i])));
  need(areSigned, "Q8", UNSIGNED_RECORD);

  // X5: the list alone must not take a page out, so the page tree has to agree.
  for (const { url, version } of await sources.erasures.pagesIn([digest.number])) {
    if (candidates.has(version ?? "")) candidates.delete((await sources.lookups.entry(digest, url))?.element ?? "");
  }

  const matches = [];
  for (const [element, ways] of candidates) {
    const isDecided = ways.flat().length === 0;
    if (isDecided || (await passes(await sources.contents.record(element), ways, sources.contents)))
      matches.push(element);
  }
  return matches;
}

/** Q3 */
function readElements(joined: Bytes): Bytes[] {
  const reader = new Reader(joined, "Q3", "the list of results is cut short");
  const elements = reader.takeEach(Math.ceil(joined.length / SCALAR_BYTES), SCALAR_BYTES);
  need(new Set(elements.map(toScalar)).size === elements.length, "Q3", "the answer lists a result twice");
  return elements;
}

/** Q2 and Q4, with the leaves in the order of Q6. */
async function withLeaves(conjunctions: Conjunction[], terms: Node) {
  const leavesOf = async (list: string[]): Promise<TermLeaf[]> =>
    (await inTurn(list, (term) => termIn(terms, term)))
      .filter((leaf) => leaf !== undefined)
      .sort((a, b) => a.count - b.count || compareTexts(a.term, b.term));
  const left = [];
  for (const conjunction of conjunctions) {
    const [wanted, unwanted] = [await leavesOf(conjunction.wanted), await leavesOf(conjunction.unwanted)];
    if (wanted.length === conjunction.wanted.length) left.push({ wanted, unwanted, tests: conjunction.tests });
  }
  return left;
}

function withoutSkipped(elements: Bytes[], skip: Bytes): Bytes[] {
  const fits = skip.length === 0 || skip.length === Math.ceil(elements.length / 8);
  need(fits, "Q5", "a proof's bitmap does not have one bit for each result");
  return elements.filter((_, i) => !hasBit(skip, i));
}

/** Q9. Each of `ways` is the tests of one conjunction that has the page. */
async function passes(record: PageRecord, ways: TextTest[][], contents: Contents): Promise<boolean> {
  const needsText = ways.flat().some(({ atom }) => phrasesIn(atom).some(({ inTitle }) => !inTitle));
  const text = needsText ? tokenize(await contents.text(record)) : [];
  const startsOf = ({ inTitle, tokens: phrase }: Words): number[] => {
    const tokens = inTitle ? tokenize(record.title) : text;
    return [...tokens.keys()].filter((start) => phrase.every((token, i) => tokens[start + i] === token));
  };
  const occurs = ({ atom }: TextTest) =>
    atom.kind === "near" ? areNear(atom, startsOf(atom.sides[0]), startsOf(atom.sides[1])) : startsOf(atom).length > 0;
  return ways.some((tests) => tests.every((test) => occurs(test) === test.wanted));
}
