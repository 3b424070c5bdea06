/** Bytes as text, as a browser reads them. */

// Browsers obey a late <meta> too, by parsing again.
const DECLARATION_BYTES = 2 ** 16;
const IN_HEADER = /charset\s*=\s*["']?([\w.:-]+)/i;
const IN_MARKUP =
  /<!-{2}.*?(?:-{2}>|$)|<meta\s[^<>]*?charset\s*=\s*["']?\s*([\w.:-]+)|^<\?xml\s[^<>]*?encoding\s*=\s*["']([\w.:-]+)/gis;
const IN_CSS = /^@charset "([\w.:-]+)";/g;

export const mediaType = (contentType: string): string => contentType.replace(/;.*/s, "").trim().toLowerCase();

export const decodeMarkup = (bytes: Uint8Array, contentType: string): string =>
  decode(bytes, contentType, IN_MARKUP) ?? decodeUndeclared(bytes);

export const decodeText = (bytes: Uint8Array, contentType: string): string =>
  decode(bytes, contentType) ?? decodeUndeclared(bytes);

export const decodeCss = (bytes: Uint8Array, contentType: string): string =>
  decode(bytes, contentType, IN_CSS) ?? new TextDecoder().decode(bytes);

/** By the byte-order mark, the header, or what the text declares. */
function decode(bytes: Uint8Array, contentType: string, declaration?: RegExp): string | undefined {
  const start = new TextDecoder("latin1").decode(bytes.subarray(0, DECLARATION_BYTES));
  const marked = Object.entries({ "utf-8": "ï»¿", "utf-16le": "ÿþ", "utf-16be": "þÿ" });
  const declared = Array.from(declaration ? start.matchAll(declaration) : [], (found) => found[1] ?? found[2]);
  const labels = [
    marked.find(([, mark]) => start.startsWith(mark))?.[0],
    IN_HEADER.exec(contentType)?.[1],
    // It was just read as ASCII, so it is wrong if it says UTF-16.
    ...declared.map((label) => label?.replace(/^utf-16.*/i, "utf-8")),
  ];
  for (const label of labels) {
    try {
      if (label) return new TextDecoder(label).decode(bytes);
    } catch {
      // No browser knows this label, so the next one counts.
    }
  }
  return undefined;
}

function decodeUndeclared(bytes: Uint8Array): string {
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}
