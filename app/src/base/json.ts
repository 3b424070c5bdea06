/** JSON from a stranger, read by the types that the protocol expects. */

import { type Bytes, fromBase64 } from "./bytes.ts";
import { need, reject } from "./failures.ts";
import { HASH_BYTES } from "./hashes.ts";

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** Neither missing, false nor empty. */
export const isSet = (value: unknown): boolean =>
  Boolean(value) && (typeof value !== "object" || Object.keys(value ?? {}).length > 0);

/** The value, or undefined. `2.0` and `2e0` come out as NaN, since they are not whole numbers' spellings. */
export function parseJson(text: string): unknown {
  const keepWhole = (_: string, value: unknown, context?: { source?: string }) =>
    Number.isInteger(value) && /[.eE]/.test(context?.source ?? "") ? Number.NaN : value;
  try {
    // A reviver makes parsing several times slower.
    return JSON.parse(text, /(?:^|[:,[])\s*-?\d+[.eE]/.test(text) ? keepWhole : undefined);
  } catch {
    return undefined;
  }
}

export class Json {
  readonly value: unknown;
  private readonly name: string;

  constructor(value: unknown, name: string) {
    this.value = value;
    this.name = name;
  }

  private malformed(due: string): never {
    return reject("", `${this.name} is missing, or is not ${due}`);
  }

  object(): Record<string, unknown> {
    return isObject(this.value) ? this.value : this.malformed("a JSON object");
  }

  get(key: string): Json {
    const object = this.object();
    return new Json(Object.hasOwn(object, key) ? object[key] : undefined, `"${key}" in ${this.name}`);
  }

  /** Undefined where the key is missing. */
  optional(): Json | undefined {
    return this.value === undefined ? undefined : this;
  }

  /** Undefined where the value is null. */
  nullable(): Json | undefined {
    return this.value === null ? undefined : this;
  }

  /** Half a surrogate pair is refused, since it would be hashed as U+FFFD. */
  text(): string {
    return typeof this.value === "string" && this.value.isWellFormed() ? this.value : this.malformed("a text");
  }

  choice<T extends string>(choices: readonly T[]): T {
    return choices.find((choice) => choice === this.value) ?? this.malformed(`one of ${choices.join(", ")}`);
  }

  flag(): boolean {
    return typeof this.value === "boolean" ? this.value : this.malformed("true or false");
  }

  count(): number {
    const { value } = this;
    return Number.isSafeInteger(value) && (value as number) >= 0 ? (value as number) : this.malformed("a count");
  }

  /** Times keep their one spelling, so they compare as texts. */
  time(): string {
    const text = this.text();
    return /^\d{4}-/.test(text) && new Date(text).toJSON() === text ? text : this.malformed("a time");
  }

  bytes(): Bytes {
    return fromBase64(this.text()) ?? this.malformed("base64");
  }

  hash(): Bytes {
    const bytes = this.bytes();
    return bytes.length === HASH_BYTES ? bytes : this.malformed("a hash");
  }

  list(length?: number): Json[] {
    const items: unknown[] = Array.isArray(this.value) ? this.value : this.malformed("a list");
    const due = length ?? items.length;
    need(items.length === due, "", `${this.name} has ${items.length} items, where ${due} are due`);
    return items.map((item) => new Json(item, `an item of ${this.name}`));
  }

  counts(): Record<string, number> {
    return Object.fromEntries(Object.keys(this.object()).map((key) => [key, this.get(key).count()]));
  }
}

export function sameJson(a: unknown, b: unknown): boolean {
  if (typeof a !== "object" || typeof b !== "object" || !a || !b) return Object.is(a, b);
  const others = new Map(Object.entries(b));
  return (
    Array.isArray(a) === Array.isArray(b) &&
    Object.keys(a).length === others.size &&
    Object.entries(a).every(([key, value]) => sameJson(value, others.get(key)))
  );
}
