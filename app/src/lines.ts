/** The one form in which every output shows a line of an answer. */

/** A part of a line, and whether it stands out: as a match, or as changed words. */
export type Piece = [text: string, standsOut: boolean];

export interface Line {
  /**
   * Our own words: "heading", "remark", "caution", and "place" for where an edit is. A page's words: "quote", "text",
   * and in an edit "same", "old", "new" and "moved". A "break" has no pieces, and parts two edits.
   */
  kind: "heading" | "remark" | "caution" | "place" | "quote" | "text" | "same" | "old" | "new" | "moved" | "break";
  pieces: Piece[];
}

export const textOf = ({ pieces }: Line): string => pieces.map(([text]) => text).join("");

/** Adds to the last piece if that stands out alike. */
export function append(pieces: Piece[], text: string, standsOut: boolean): void {
  const last = pieces.at(-1);
  if (last?.[1] === standsOut) last[0] += text;
  else if (text) pieces.push([text, standsOut]);
}
