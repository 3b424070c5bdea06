/** U5 of docs/specification/protocol.md: a canonical URL without the parameters that a snapshot's rules name. */

import { percentDecoded } from "./urls.ts";

const PATH_PARAMETER = /;([^;/=]*)=[^;/]*/g;

function matches(word: string, name: string): boolean {
  const decoded = new TextDecoder().decode(percentDecoded(name)).toLowerCase();
  const lower = word.toLowerCase();
  return lower.endsWith("*") ? decoded.startsWith(lower.slice(0, -1)) : decoded === lower;
}

export function stripParameters(url: string, rules: readonly string[]): string {
  const [, origin = "", path = "", query] = /^(\w+:\/\/[^/]*)([^?]*)(?:\?(.*))?$/s.exec(url) ?? [];
  const parts = query?.split("&") ?? [];
  const nameOf = (part: string) => part.replace(/=.*/s, "");
  const names = [...Array.from(path.matchAll(PATH_PARAMETER), (found) => found[1] ?? ""), ...parts.map(nameOf)];
  const words = rules.flatMap((rule) => {
    const [first = "", ...others] = rule.split(" ");
    const required = first.split("&");
    return required.every((word) => names.some((name) => matches(word, name))) ? [...required, ...others] : [];
  });
  const goes = (name: string) => words.some((word) => matches(word, name));
  if (!names.some(goes)) return url;
  const keptPath = path.replace(PATH_PARAMETER, (whole, name) => (goes(name) ? "" : whole));
  const keptQuery = parts.filter((part) => !goes(nameOf(part))).join("&");
  return origin + keptPath + (keptQuery && `?${keptQuery}`);
}
