/** The words around a match. */

import type { Line } from "../lines.ts";
import type { Tree } from "../query/tree.ts";

/** In the texts of any other filter, the marks are the page's own characters. */
export const keepsMarks = ({ name, version }: Record<string, unknown>): boolean =>
  name === "authcrawl-filter" && Number.isInteger(version) && Number(version) >= 3;

export function markedLines(text: string, _tree: Tree | undefined, _keepsMarks: boolean): Line[] {
  return text.split("\n").map((line) => ({ kind: "text", pieces: [[line, false]] }));
}
