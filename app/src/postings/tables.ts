/** P5 of docs/specification/postings.md: from page numbers to elements. */

import { type Bytes, equal, hex, join, Reader, unpack, utf8 } from "../base/bytes.ts";
import { known, need } from "../base/failures.ts";
import { HASH_BYTES } from "../base/hashes.ts";
import type { Json } from "../base/json.ts";
import { type PageRecord, readRecord, UNSIGNED_RECORD } from "../snapshot/contents.ts";
import type { Segment } from "./manifest.ts";
import { nodeHash, readAscending } from "./nodes.ts";

export interface Opened {
  /** For each segment, its opened pages' elements by their numbers. */
  tables: Map<number, string>[];
  records: Map<string, PageRecord>;
}

export async function openTables(reply: Json, segments: Segment[]): Promise<Opened> {
  const fields = unpack(reply.get("tables").bytes());
  need(fields.length === 2 * segments.length, "P5", "the answer does not have one page table for each segment");
  const elements = new Reader(
    reply.get("elements").bytes(),
    "P5",
    "the answer does not have one element for each page",
  );
  const tables = [];
  for (const [i, segment] of segments.entries()) {
    const numbers = new Reader(known(fields[2 * i]), "P5", "the answer opens a page that its segment does not have");
    const pages = readAscending(numbers, numbers.rest(), -1, segment.pages - 1);
    const table = new Map(pages.map((page) => [page, elements.take(HASH_BYTES)]));
    await checkTable(segment, table, known(fields[2 * i + 1]));
    tables.push(new Map(Array.from(table, ([page, element]) => [page, hex(element)])));
  }
  elements.need(elements.done);

  const opened = new Set(tables.flatMap((table) => [...table.values()]));
  const records = await Promise.all(reply.get("records").list().map(readRecord));
  const areSigned = records.every(({ element }) => opened.has(element));
  need(areSigned, "P5", UNSIGNED_RECORD);
  return { tables, records: new Map(records.map((record) => [record.element, record])) };
}

async function checkTable(segment: Segment, table: Map<number, Bytes>, proof: Bytes): Promise<void> {
  const partners = new Reader(proof, "P5", "a result is not the page that the crawler signed under its number");
  let level = table;
  for (let width = segment.pages; width > 1; width = Math.ceil(width / 2)) {
    const parents = [...new Set(Array.from(level.keys(), (index) => index >> 1))];
    const item = (index: number) => level.get(index) ?? partners.take(HASH_BYTES);
    const hashes = await Promise.all(
      parents.map((i) =>
        2 * i + 1 === width ? item(2 * i) : nodeHash(join([utf8("T"), item(2 * i), item(2 * i + 1)])),
      ),
    );
    level = new Map(parents.map((parent, i) => [parent, known(hashes[i])]));
  }
  partners.need(partners.done && (table.size === 0 || equal(known(level.get(0)), segment.tableRoot)));
}
