/** The replies of an evidence file, found by their paths (docs/specification/evidence.md, E2 and E3). */

import { utf8 } from "../base/bytes.ts";
import { known, need } from "../base/failures.ts";
import { Json, parseJson } from "../base/json.ts";
import { range, remembered, sum } from "../base/lists.ts";
import { percentEncoded } from "../text/urls.ts";

const ROOT = "/v1/";
const snapshotOf = (path: string): string => /^snapshots\/\d+\//.exec(path)?.[0] ?? "";

export const parameter = (value: string): string => percentEncoded(utf8(value), /[\w\-.~,]/);

/** An item's place in a reply that has a list of them. */
export interface Place {
  path: string;
  index: number;
  /** All that the path asks for. */
  items: string[];
}

export function present<T>(found: T | undefined, what: string): T {
  need(found !== undefined, "E2", `the evidence lacks ${what}`);
  return found;
}

/** Paths are given without their `/v1/`. */
export class Replies {
  private readonly texts = new Map<string, string>();
  private readonly parsed = new Map<string, Json>();
  private readonly indexes = new Map<string, Map<string, Place[]>>();
  private readonly lists = new Map<string, Json[]>();
  private readonly bySnapshot: Map<string, string[]>;
  private readonly size: number;
  private sizeOpened = 0;
  private sizeOfLast = 0;

  constructor(texts: Iterable<[string, string]>) {
    for (const [path, text] of texts) if (path.startsWith(ROOT)) this.texts.set(path.slice(ROOT.length), text);
    this.bySnapshot = Map.groupBy(this.texts.keys(), snapshotOf);
    this.size = sum([...this.texts.values()].map(({ length }) => length));
  }

  /** From 0 to 1: the share of the replies that was read, by length. The one in hand counts as half done. */
  get progress(): number {
    return (this.sizeOpened - this.sizeOfLast / 2) / (this.size || 1);
  }

  /** In the form that the constructor takes. */
  saved(): [string, string][] {
    return Array.from(this.texts, ([path, text]) => [ROOT + path, text]);
  }

  has(path: string): boolean {
    return this.texts.has(path);
  }

  get(path: string): Json {
    const route = path.replace(/\?.*|\/[0-9a-f]{64}/gs, "");
    const text = present(this.texts.get(path), `a reply to ${route} that its question needs`);
    return remembered(this.parsed, path, () => {
      this.sizeOpened += text.length;
      this.sizeOfLast = text.length;
      return new Json(parseJson(text), `the reply to ${route}`);
    });
  }

  /** The paths that a regular expression matches whole, each followed by its groups. */
  matching(pattern: string): [path: string, ...groups: string[]][] {
    const whole = new RegExp(`^${pattern}$`, "s");
    // A range asks about each of its snapshots, and must not go through all paths each time.
    const snapshot = snapshotOf(pattern);
    return (snapshot ? (this.bySnapshot.get(snapshot) ?? []) : [...this.texts.keys()]).flatMap((path) => {
      const found = whole.exec(path);
      return found ? [[path, ...found.slice(1)] as [string, ...string[]]] : [];
    });
  }

  /** Each place of a key or an element, among the replies whose paths list it after `route`. */
  listing(route: string, item: string): Place[] {
    return this.places(`${route}=(.*)`, ([list = ""]) => list.split(",")).get(item) ?? [];
  }

  /** The place of a snapshot, among the replies to `route` with a `first` and a `count` of up to 200. */
  counting(route: string, number: number): Place | undefined {
    const numbers = ([first, count]: string[]) => range(Number(first), Number(first) + Number(count) - 1).map(String);
    return this.places(`${route}\\?first=([1-9]\\d{0,14})&count=(200|1\\d\\d|[1-9]\\d?)`, numbers).get(
      `${number}`,
    )?.[0];
  }

  /** The places of each item, among the replies whose paths match. */
  places(pattern: string, itemsOf: (groups: string[]) => string[]): Map<string, Place[]> {
    return remembered(this.indexes, pattern, () => {
      const places = new Map<string, Place[]>();
      for (const [path, ...groups] of this.matching(pattern)) {
        const items = itemsOf(groups);
        for (const [index, item] of items.entries()) remembered(places, item, () => []).push({ path, index, items });
      }
      return places;
    });
  }

  item({ path, index, items }: Place, key: string): Json {
    return known(remembered(this.lists, `${key} ${path}`, () => this.get(path).get(key).list(items.length))[index]);
  }
}
