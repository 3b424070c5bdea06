/** Numbers, times and characters as text. */

export const figure = (count: number): string => count.toLocaleString("en-US");
export const counted = (count: number, noun: string): string => `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;
export const time = (iso: string): string => `${iso.slice(0, 10)} ${iso.slice(11, 19)} UTC`;
export const codePoint = (character: string): string =>
  `U+${(character.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, "0")}`;
export const capitalized = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);

/** A value of a digest's `filter`, `scope` or `limits`. */
export function setting(value: unknown, between = ", "): string {
  if (Array.isArray(value)) return value.map((item) => setting(item)).join(between);
  return typeof value === "string" ? value : JSON.stringify(value ?? null);
}

/** Controls, and whatever could turn the text around it. Joiners and the like stay, since scripts need them. */
const DISRUPTIVE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

/** As the terminal and the report spell them. */
function spelled(character: string): string {
  const digits = character.charCodeAt(0).toString(16);
  const named = { "\t": " ", "\n": "\\n", "\r": "\\r" }[character];
  return named ?? (digits.length > 2 ? `\\u${digits}` : `\\x${digits.padStart(2, "0")}`);
}

export const inert = (text: string): string => text.replace(DISRUPTIVE, spelled);
