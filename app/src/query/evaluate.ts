/** Whether one page matches a query, from the page itself (docs/specification/analyzer.md, "Terms"). */

import { range } from "../base/lists.ts";
import { isInTitle, occurrencesIn } from "../quoting/occurrences.ts";
import type { PageRecord } from "../snapshot/contents.ts";
import { tokenize } from "../text/tokens.ts";
import { DEFAULT_PORTS, hostAndPort } from "../text/urls.ts";
import { foldersIn, MAX_FOLDERS } from "./fields.ts";
import type { Tree } from "./tree.ts";

const KINDS = Object.entries({
  html: /^(?:text\/html|application\/xhtml\+xml)$/,
  pdf: /^application\/pdf$/,
  text: /^text\/plain$/,
  markdown: /^text\/markdown$/,
  csv: /^text\/csv$/,
  xml: /^(?!application\/xhtml\+xml$).*[/+]xml$/,
  json: /(?:[/+]json|\/x-ndjson)$/,
});

function hostTerms(field: "site" | "link", url: string): string[] {
  const [, scheme, authority = ""] = /^(https?):[/\\]*([^/\\?#]*)/i.exec(url) ?? [];
  const place = scheme && hostAndPort(authority.slice(authority.lastIndexOf("@") + 1));
  if (!place) return [];
  const host = place.host.replace(/\.$/, "");
  const labels = /^\[|^[\d.]+$/.test(host) ? [host] : host.split(".");
  const suffixes = labels.map((_, i) => labels.slice(i).join("."));
  return [...suffixes, `${host}:${place.port || DEFAULT_PORTS[scheme.toLowerCase()]}`].map(
    (each) => `${field}:${each}`,
  );
}

function fieldTerms({ url, mediaType }: PageRecord, links: string[]): Set<string> {
  const folders = foldersIn(url.replace(/^[a-z]+:\/\/[^/?]*|\?.*/gs, "")).slice(0, MAX_FOLDERS);
  const type = mediaType.replace(/;.*/s, "").trim().toLowerCase();
  return new Set([
    "all:",
    ...hostTerms("site", url),
    ...links.flatMap((link) => hostTerms("link", link)),
    ...range(1, folders.length).map((count) => `path:/${folders.slice(0, count).join("/")}`),
    `type:${type}`,
    ...KINDS.flatMap(([kind, pattern]) => (pattern.test(type) ? `type:${kind}` : [])),
  ]);
}

export function evaluate(query: Tree, record: PageRecord, text: string, links: string[]): boolean {
  const [terms, tokens, title] = [fieldTerms(record, links), tokenize(text), tokenize(record.title)];
  const holds = (tree: Tree): boolean => {
    if (tree.kind === "not") return !holds(tree.operand);
    if (tree.kind === "field") return terms.has(tree.term);
    if ("operands" in tree) return tree.kind === "AND" ? tree.operands.every(holds) : tree.operands.some(holds);
    return occurrencesIn(isInTitle(tree) ? title : tokens, tree).length > 0;
  };
  return holds(query);
}
