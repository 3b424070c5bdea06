/** docs/specification/analyzer.md, "Canonical URLs". */

import { type Bytes, fromHex, hex, join, utf8 } from "../base/bytes.ts";
import { need } from "../base/failures.ts";

export const DEFAULT_PORTS: Record<string, string> = { http: "80", https: "443" };

export function percentDecoded(text: string): Bytes {
  const pieces = text.split(/%([0-9a-fA-F]{2})/);
  return join(pieces.map((piece, i) => (i % 2 === 1 ? fromHex(piece) : utf8(piece))));
}

export function percentEncoded(bytes: Bytes, kept: RegExp): string {
  const spell = (byte: number) => {
    const character = String.fromCharCode(byte);
    return kept.test(character) ? character : `%${hex(Uint8Array.of(byte)).toUpperCase()}`;
  };
  return Array.from(bytes, spell).join("");
}

/** Steps 4 and 5. IP addresses and UTS #46 are the browser's, as the steps describe them. */
function canonicalHost(written: string): string | undefined {
  let host = new TextDecoder("utf-8", { ignoreBOM: true }).decode(percentDecoded(written));
  const isIpv6 = /^\[[0-9a-f:.]+\]$/i.test(written);
  if (!isIpv6 && /[\p{Cc} #%/:<>?@[\\\]^|]/u.test(host)) return undefined;
  if (isIpv6 || /[^ -~]|(^|\.)(\d+|0x[0-9a-f]*)\.?$/i.test(host)) {
    try {
      host = new URL(`http://${host}/`).hostname;
    } catch {
      return undefined;
    }
  }
  return /^$|^\.|\.\./.test(host) ? undefined : host.toLowerCase();
}

/** Steps 4 to 6. The port is empty where none is written. */
export function hostAndPort(authority: string): { host: string; port: string } | undefined {
  const [, written = "", digits = ""] = /^(\[.*\]|[^:]*)(?::(\d*))?$/s.exec(authority) ?? [];
  const host = canonicalHost(written);
  return host === undefined || Number(digits) > 65_535 ? undefined : { host, port: digits && `${Number(digits)}` };
}

/** Step 8. */
function respelled(part: string): string {
  const decodes = !/%(?![0-9a-fA-F]{2})/.test(part);
  return part.replace(/%[0-9a-fA-F]{2}|[^\w\-.~!$&'()*+,;=:@/?%]/gu, (found) => {
    if (!found.startsWith("%")) return percentEncoded(utf8(found), /\w/);
    return decodes ? percentEncoded(percentDecoded(found), /[\w\-.~]/) : found.toUpperCase();
  });
}

/** Steps 8 and 9. */
function canonicalPath(path: string): string {
  const segments = path.split("/").slice(1).map(respelled);
  const kept: string[] = [];
  for (const [i, segment] of segments.entries()) {
    if (segment === "..") kept.pop();
    if (segment !== "." && segment !== "..") kept.push(segment);
    else if (i === segments.length - 1) kept.push("");
  }
  return `/${kept.join("/")}`;
}

export function canonicalUrl(written: string): string {
  const stripped = written.replace(/^[\0- ]+|(?<![\0- ])[\0- ]+$|[\t\n\r]/g, "").replace(/#.*/s, "");
  const parts = /^(https?|file(?=:\/\/\/)):\/\/([^/?\\]*)(\/[^?]*)?(\?.*)?$/is.exec(stripped);
  need(parts, "U1", "the question's address is no http, https or file URL");
  const [, writtenScheme = "", authority = "", path = "", query = ""] = parts;
  const scheme = writtenScheme.toLowerCase();
  const tail = respelled(query).replaceAll("'", "%27");
  if (scheme === "file") return `file://${canonicalPath(path)}${tail}`;
  const place = hostAndPort(authority.slice(authority.lastIndexOf("@") + 1));
  need(place, "U1", "the question's address has no valid host and port");
  const port = place.port === "" || place.port === DEFAULT_PORTS[scheme] ? "" : `:${place.port}`;
  return `${scheme}://${place.host}${port}${canonicalPath(path.replaceAll("\\", "/"))}${tail}`;
}
