/** What later snapshots have erased from earlier ones (docs/specification/years.md, "Erasure"). */

import { type Bytes, compareTexts, fromUtf8, hex, Reader, toNumber, unpack } from "../base/bytes.ts";
import { known, need } from "../base/failures.ts";
import { HASH_BYTES } from "../base/hashes.ts";
import { distinct, inTurn, remembered } from "../base/lists.ts";
import { type Amendment, readAmendment } from "../postings/amendments.ts";
import { IDENTITY_BYTES } from "../postings/manifest.ts";
import type { Contents } from "./contents.ts";
import type { Digest } from "./digest.ts";
import type { Entry } from "./leaves.ts";
import type { Log } from "./log.ts";
import { present } from "./replies.ts";

const MALFORMED = "the crawler signed a list of erased pages that is malformed";

export interface Span {
  first: number;
  last: number;
}

/** All that a URL had in the snapshots of the span. It has the keys of `authcrawl-verify check --json`. */
export interface Erased extends Span {
  url: string;
  version: string | null;
  reason: string;
  /** The snapshot that erased it, and that snapshot's seal. */
  snapshot: number;
  erased: string;
}

interface List {
  number: number;
  pages: Erased[];
  byUrl: Map<string, Erased[]>;
  amendments: (Amendment & Span)[];
}

export const spans = ({ first, last }: Span, number: number): boolean => first <= number && number <= last;

/** X1 */
function readList(bytes: Bytes, { number, sealed }: Digest): List {
  const fieldsOf = (packed: Bytes, count: number) => {
    const fields = unpack(packed);
    need(fields.length === count, "X1", MALFORMED);
    return (i: number, ...lengths: number[]) => {
      need(lengths.length === 0 || lengths.includes(known(fields[i]).length), "X1", MALFORMED);
      return known(fields[i]);
    };
  };
  const spanOf = (...ends: [Bytes, Bytes]): Span => {
    const [first, last] = [toNumber(ends[0]), toNumber(ends[1])];
    need(first >= 1 && first <= last && last < number, "X1", "an erasure names snapshots that are not before it");
    return { first, last };
  };
  const part = fieldsOf(bytes, 4);
  need(part(3).length % HASH_BYTES === 0, "X1", MALFORMED);
  const cause = { reason: fromUtf8(part(0)), snapshot: number, erased: sealed };
  const pages = unpack(part(1)).map((packed): Erased => {
    const field = fieldsOf(packed, 4);
    const version = hex(field(3, 0, HASH_BYTES)) || null;
    return { url: fromUtf8(field(0)), ...spanOf(field(1, 8), field(2, 8)), version, ...cause };
  });
  pages.sort((a, b) => compareTexts(a.url, b.url) || a.first - b.first);
  const amendments = unpack(part(2)).map((packed) => {
    const field = fieldsOf(packed, 5);
    const lost = new Reader(field(4), "X1", "an erasure takes out a page that its segment does not have");
    return {
      ...spanOf(field(0, 8), field(1, 8)),
      ...readAmendment(field(2, IDENTITY_BYTES), field(3, 4 + HASH_BYTES), lost),
    };
  });
  return { number, pages, byUrl: Map.groupBy(pages, ({ url }) => url), amendments };
}

export class Erasures {
  private readonly log: Log;
  private readonly contents: Contents;
  private readonly lists = new Map<number, Promise<List>>();

  constructor(log: Log, contents: Contents) {
    this.log = log;
    this.contents = contents;
  }

  /** X1: the lists that can touch these snapshots, oldest first. */
  private after(numbers: number[]): Promise<List[]> {
    const later = (this.log.newest?.erasures ?? []).filter((each) => numbers.some((number) => number < each));
    return inTurn(later, (number) =>
      remembered(this.lists, number, async () => {
        const digest = await this.log.anyDigest(number);
        const bytes = await this.contents.bodyIfGiven(hex(known(digest.erasure)));
        return readList(present(bytes, `the list of what snapshot ${number} erased`), digest);
      }),
    );
  }

  /** X6: what is erased in any of the snapshots, by erasure, URL and snapshot. By default, of all URLs. */
  async pagesIn(numbers: number[], urls?: string[]): Promise<Erased[]> {
    const sorted = urls?.toSorted(compareTexts);
    return (await this.after(numbers))
      .flatMap(({ pages, byUrl }) => sorted?.flatMap((url) => byUrl.get(url) ?? []) ?? pages)
      .filter((page) => numbers.some((number) => spans(page, number)));
  }

  async has(url: string, ...digests: Digest[]): Promise<boolean> {
    return (await this.pagesIn(numbersOf(digests), [url])).length > 0;
  }

  /** X2: an erased entry keeps its element, which shows that the page changed, and names no body. */
  async applied({ number }: Digest, entry: Entry | undefined): Promise<Entry | undefined> {
    const found = entry ? await this.pagesIn([number], [entry.url]) : [];
    const [erased] = found;
    if (!entry || !erased) return entry;
    const fits = found.every(({ version }) => (version ?? "") === entry.element);
    need(fits, "X2", `an erasure names another version of ${entry.url} than snapshot ${number} has`);
    return { ...entry, bodyHash: "", erased };
  }

  /** X3: the erasures with an amendment that applies to any of the snapshots. */
  async amending(numbers: number[]): Promise<number[]> {
    const applies = (amendment: Span) => numbers.some((number) => spans(amendment, number));
    return (await this.after(numbers)).flatMap(({ number, amendments }) => (amendments.some(applies) ? number : []));
  }

  /** X3: what the route for the postings of these snapshots starts with. */
  async routeFor(numbers: number[]): Promise<string> {
    const last = (await this.amending(numbers)).at(-1);
    return last ? `amended/${last}/` : "";
  }

  /** X3: the digest, with what the rules of the postings need to know of its erasures. */
  async amended(digest: Digest) {
    const { number } = digest;
    const lists = await this.after([number]);
    const searchable = (await this.pagesIn([number])).filter(({ version }) => version);
    return {
      ...digest,
      amendments: lists.map(({ amendments }) => amendments.filter((each) => spans(each, number))),
      erasedPages: distinct(searchable.map(({ url }) => url)).length,
    };
  }
}

export const numbersOf = (digests: Digest[]): number[] => digests.map(({ number }) => number);
