/** The encodings of docs/specification/protocol.md, "Notation". */

import { bytesToHex, hexToBytes } from "@noble/hashes/utils.js";
import { need, reject } from "./failures.ts";

export type Bytes = Uint8Array<ArrayBuffer>;

const MAX_FIELDS = 2 ** 20;

export const EMPTY: Bytes = new Uint8Array(0);
export const hex: (bytes: Bytes) => string = bytesToHex;
export const fromHex = (digits: string): Bytes => hexToBytes(digits) as Bytes;

const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

export const utf8 = (text: string): Bytes => encoder.encode(text);

export function fromUtf8(bytes: Bytes): string {
  try {
    return decoder.decode(bytes);
  } catch {
    return reject("", "a text is not UTF-8");
  }
}

export function join(parts: readonly Bytes[]): Bytes {
  const joined = new Uint8Array(parts.reduce((length, part) => length + part.length, 0));
  let offset = 0;
  for (const part of parts) {
    joined.set(part, offset);
    offset += part.length;
  }
  return joined;
}

export function compareBytes(a: Bytes, b: Bytes): number {
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) {
    if (a[i] !== b[i]) return (a[i] as number) - (b[i] as number);
  }
  return a.length - b.length;
}

export const equal = (a: Bytes, b: Bytes): boolean => compareBytes(a, b) === 0;

/** In the order of their bytes, which is not that of JavaScript's `<`. */
export function compareTexts(a: string, b: string): number {
  // The two orders differ only from the surrogates up, and to encode is slow.
  if (/[\ud800-\uffff]/.test(a + b)) return compareBytes(utf8(a), utf8(b));
  return Number(a > b) - Number(a < b);
}

export const u32 = (n: number): Bytes => Uint8Array.of(n >>> 24, n >>> 16, n >>> 8, n);
export const u64 = (n: number): Bytes => join([u32(Math.floor(n / 2 ** 32)), u32(n % 2 ** 32)]);
export const toNumber = (bytes: Bytes): number => bytes.reduce((n, byte) => n * 256 + byte, 0);

/** Bit `i mod 8`, from the lowest, of byte `i div 8`. */
export const hasBit = (bitmap: Bytes, i: number): boolean => (((bitmap[i >>> 3] ?? 0) >> (i & 7)) & 1) === 1;

/** Only the canonical spelling is taken. */
export function fromBase64(text: string): Bytes | undefined {
  let binary: string;
  try {
    binary = atob(text);
  } catch {
    return undefined;
  }
  if (btoa(binary) !== text) return undefined;
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < binary.length; i++) bytes[i] = binary.charCodeAt(i);
  return bytes;
}

export function pack(fields: readonly (Bytes | string)[]): Bytes {
  const encoded = fields.map((field) => (typeof field === "string" ? utf8(field) : field));
  return join(encoded.flatMap((field) => [u32(field.length), field]));
}

export function unpack(packed: Bytes): Bytes[] {
  const reader = new Reader(packed, "", "a list of fields is cut short");
  const fields = [];
  while (!reader.done) {
    need(fields.length < MAX_FIELDS, "P2", "a list has too many fields");
    fields.push(reader.take(reader.u32()));
  }
  return fields;
}

/** Bytes from the front. To ask for more than there are rejects, with the given rule and reason. */
export class Reader {
  private offset = 0;
  private readonly bytes: Bytes;
  private readonly rule: string;
  private readonly reason: string;

  constructor(bytes: Bytes, rule: string, reason: string) {
    this.bytes = bytes;
    this.rule = rule;
    this.reason = reason;
  }

  get done(): boolean {
    return this.offset === this.bytes.length;
  }

  need(holds: unknown): void {
    need(holds, this.rule, this.reason);
  }

  take(length: number): Bytes {
    this.need(length <= this.bytes.length - this.offset);
    this.offset += length;
    return this.bytes.subarray(this.offset - length, this.offset);
  }

  takeEach(count: number, length: number): Bytes[] {
    const all = this.take(count * length);
    return Array.from({ length: count }, (_, i) => all.subarray(i * length, (i + 1) * length));
  }

  u32(): number {
    return toNumber(this.take(4));
  }

  rest(): Bytes {
    return this.take(this.bytes.length - this.offset);
  }
}

export function split(bytes: Bytes, separator: number): Bytes[] {
  const parts = [];
  let start = 0;
  for (let end = bytes.indexOf(separator); end >= 0; end = bytes.indexOf(separator, start)) {
    parts.push(bytes.subarray(start, end));
    start = end + 1;
  }
  return [...parts, bytes.subarray(start)];
}
