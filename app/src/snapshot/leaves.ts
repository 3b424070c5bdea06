/** The values in the page tree (docs/specification/protocol.md, "Trees") and the capture tree (docs/specification/captures.md). */

import { type Bytes, fromUtf8, hex, toNumber, unpack } from "../base/bytes.ts";
import { known, need } from "../base/failures.ts";
import { HASH_BYTES } from "../base/hashes.ts";
import type { Erased } from "./erasures.ts";

const OUTCOMES = "indexed partial stale redirect gone robots failed skipped unsearchable removed".split(" ");
const SOURCES = ["crawl", "file", "archive"];

/** Elements and hashes are in hex, and are empty where there is none. */
export interface Entry {
  url: string;
  outcome: string;
  source: string;
  reason: string;
  target: string;
  staleSince: number;
  element: string;
  bodyHash: string;
  contentType: string;
  flaw: string;
  /** X2. Nothing that the entry names may then be asked for. */
  erased?: Erased;
}

export interface Served {
  source: string;
  status: number;
  contentType: string;
  headers: [string, string][];
  bodyHash: string;
  renderingHash: string;
  screenshotHash: string;
}

export interface Capture {
  url: string;
  served: Served | undefined;
  wall: Served | undefined;
}

/** Whether the archive that a page came from had only the start of its bytes. */
export const isTruncated = (contentType: string): boolean => contentType.endsWith("authcrawl-truncated=yes");

export function fieldsOf(value: Bytes, count: number) {
  const check = (holds: boolean) =>
    need(holds, "", "the crawler signed a page's entry, capture or asset that is malformed");
  const fields = unpack(value);
  check(fields.length === count);
  const bytes = (...lengths: number[]) => {
    const field = known(fields.shift());
    check(lengths.length === 0 || lengths.includes(field.length));
    return field;
  };
  const text = (choices?: string[]) => {
    const field = fromUtf8(bytes());
    check(choices?.includes(field) ?? true);
    return field;
  };
  return { check, bytes, text, number: () => toNumber(bytes(8)), hash: () => hex(bytes(0, HASH_BYTES)) };
}

export function readEntry(value: Bytes): Entry {
  const next = fieldsOf(value, 10);
  return {
    url: next.text(),
    outcome: next.text(OUTCOMES),
    source: next.text(SOURCES),
    reason: next.text(),
    target: next.text(),
    staleSince: next.number(),
    element: next.hash(),
    bodyHash: next.hash(),
    contentType: next.text(),
    flaw: next.text(),
  };
}

function readServed(value: Bytes): Served | undefined {
  if (value.length === 0) return undefined;
  const next = fieldsOf(value, 8);
  const [source, status, contentType] = [next.text(SOURCES), next.number(), next.text()];
  const parts = unpack(next.bytes()).map(fromUtf8);
  next.check(parts.length % 2 === 0);
  const headers = parts.flatMap((name, i): [string, string][] => (i % 2 === 0 ? [[name, known(parts[i + 1])]] : []));
  const [bodyHash, renderingHash, screenshotHash] = [next.hash(), next.hash(), next.hash(), next.hash()];
  return { source, status, contentType, headers, bodyHash, renderingHash, screenshotHash };
}

export function readCapture(value: Bytes): Capture {
  const next = fieldsOf(value, 3);
  return { url: next.text(), served: readServed(next.bytes()), wall: readServed(next.bytes()) };
}
