/** P11 of docs/specification/postings.md: what the asker may have meant, from the leaves that the file happens to hold. */

import { type Bytes, compareTexts, fromHex, hex, toNumber } from "../base/bytes.ts";
import { distinct, inTurn } from "../base/lists.ts";
import type { Query } from "../query/parser.ts";
import { phraseInstead } from "../query/pasted.ts";
import type { Answer } from "../questions/answer.ts";
import type { Answered, Sources } from "../questions/shared.ts";
import type { Digest } from "../snapshot/digest.ts";
import { numbersOf } from "../snapshot/erasures.ts";
import { readEntry } from "../snapshot/leaves.ts";
import { termKey } from "../snapshot/lookups.ts";
import { lookUp, nodesForKeys, openTree } from "../snapshot/tree.ts";
import { nameSnapshots, phrase, type Warning, warning } from "../vocabulary.ts";
import {
  addressRank,
  guesses,
  isFilter,
  otherNumber,
  replaced,
  type Typed,
  termOf,
  termsFor,
  typedNumbers,
  typedTerms,
} from "./spelling.ts";

const SUGGESTIONS = 3;
const TERMS_RESPELLED = 10;
const ACCUMULATOR_BYTES = 48;

export interface Suggestion {
  kind: "query" | "url";
  value: string;
  reason: string;
}

type Advice = [Suggestion[], Warning[]];

/** Without a `value`, the key is proved absent. */
interface Leaf {
  root: string;
  key: string;
  value: Bytes | undefined;
}

export async function advise(sources: Sources, { answer, digests }: Answered<Answer>): Promise<Advice> {
  if ("parsed" in answer) {
    // X3: the term tree still has the erased words.
    const [{ erasures }, numbers] = [sources, numbersOf(digests)];
    const isTouched = (await erasures.pagesIn(numbers)).length + (await erasures.amending(numbers)).length > 0;
    return aboutQuery(answer.parsed, digests, isTouched ? [] : await leavesHeld(sources, "terms", digests));
  }
  if (answer.kind !== "page" && answer.kind !== "history") return [[], []];
  const states = answer.kind === "page" ? [answer] : answer.periods;
  if (states.some(({ outcome }) => outcome !== "unknown")) return [[], []];
  return [aboutAddress(answer.url, await leavesHeld(sources, "pages", digests)), []];
}

async function leavesHeld({ replies }: Sources, route: "terms" | "pages", digests: Digest[]): Promise<Leaf[]> {
  const numbered = new Map(digests.map((digest) => [`${digest.number}`, digest]));
  const paths = replies.matching(`snapshots/(\\d+)/${route}\\?keys=([0-9a-f]{64}(?:,[0-9a-f]{64}){0,99})`);
  const found = await inTurn(paths, async ([path, number = "", listed = ""]) => {
    const [digest, keys] = [numbered.get(number), listed.split(",")];
    if (!digest) return [];
    const root = route === "terms" ? digest.termRoot : digest.pageRoot;
    const tree = await openTree(replies.get(path).get("tree").bytes(), root, nodesForKeys(keys.length));
    return keys.map((key) => ({ root: hex(root), key, value: lookUp(tree, fromHex(key)) }));
  });
  return found.flat();
}

async function aboutQuery(query: Query, digests: Digest[], leaves: Leaf[]): Promise<Advice> {
  const pages = new Map<string, number>();
  for (const { key, value } of leaves) {
    pages.set(key, Math.max(pages.get(key) ?? 0, value ? toNumber(value.subarray(ACCUMULATOR_BYTES)) : 0));
  }
  const keyOf = async (term: string) => hex(await termKey(term));
  const pagesWith = async (term: string) => (pages.size > 0 ? pages.get(await keyOf(term)) : undefined);
  const typed = typedTerms(query);
  const asked = new Set(typed.map(termOf));
  const lacking: Typed[] = [];
  for (const each of typed) if ((await pagesWith(termOf(each))) === 0) lacking.push(each);

  const [suggestions, warnings]: Advice = [[], []];
  const quoted = phraseInstead(query);
  if (quoted) {
    warnings.push(warning("words_sought_apart"));
    suggestions.push({ kind: "query", value: quoted, reason: phrase("try_phrase") });
  }
  for (const number of typedNumbers(query)) {
    const other = otherNumber(number.value);
    if (!(await inTurn(termsFor(number, other), pagesWith)).every(Boolean)) continue;
    warnings.push(warning("number_spelled_otherwise", { number: number.value, other }));
    const reason = phrase("try_number", { number: other });
    suggestions.push({ kind: "query", value: replaced(number, query.text, other), reason });
  }
  const sampled = [0, digests.length >> 1, -1].map((index) => hex(digests.at(index)?.termRoot ?? new Uint8Array()));
  for (const filter of lacking.filter(isFilter).map(termOf)) {
    const key = await keyOf(filter);
    const roots = leaves.filter((leaf) => leaf.key === key && sampled.includes(leaf.root)).map(({ root }) => root);
    const lookedIn = digests.filter(({ termRoot }) => roots.includes(hex(termRoot)));
    if (roots.length > 0)
      warnings.push(warning("filter_matches_no_page", { filter, snapshots: nameSnapshots(lookedIn) }));
  }
  const respelled = await inTurn(lacking.slice(0, TERMS_RESPELLED), async (each) => {
    const near = [];
    for (const [word, rank] of guesses(each)) {
      const count = asked.has(each.field + word) ? 0 : await pagesWith(each.field + word);
      if (count) near.push({ word, rank, count });
    }
    near.sort((a, b) => a.rank - b.rank || b.count - a.count || compareTexts(a.word, b.word));
    return near.map(({ word }, place) => {
      const reason = phrase(isFilter(each) ? "try_filter" : "try_word", { word, filter: each.field + word });
      return { place, value: replaced(each, query.text, word), reason };
    });
  });
  // The best for each word, before the second best for any.
  for (const { value, reason } of respelled.flat().sort((a, b) => a.place - b.place)) {
    suggestions.push({ kind: "query", value, reason });
  }
  return [suggestions.slice(0, SUGGESTIONS), warnings];
}

function aboutAddress(url: string, leaves: Leaf[]): Suggestion[] {
  const entries = leaves.flatMap(({ value }) => (value ? [readEntry(value)] : []));
  const pages = distinct(entries.filter(({ element }) => element).map((entry) => entry.url)).sort(compareTexts);
  const reasons = [phrase("try_address_form"), phrase("try_address")];
  return reasons
    .flatMap((reason, rank) =>
      pages
        .filter((value) => addressRank(url, value) === rank)
        .map((value): Suggestion => ({ kind: "url", value, reason })),
    )
    .slice(0, SUGGESTIONS);
}
