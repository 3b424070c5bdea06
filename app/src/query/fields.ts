/** The terms of `site:`, `link:`, `path:` and `type:` in a query (docs/specification/analyzer.md, "Reading a query"). */

import { hostAndPort, percentDecoded, percentEncoded } from "../text/urls.ts";
import { readable } from "./refusals.ts";

export const MAX_FOLDERS = 64;
const KINDS = ["html", "pdf", "text", "markdown", "csv", "xml", "json"];
const OFFICE = "application/vnd.openxmlformats-officedocument.";
const OPEN_DOCUMENT = "application/vnd.oasis.opendocument.";

function aliases(rows: Record<string, string>): Map<string, string> {
  return new Map(
    Object.entries(rows).flatMap(([names, type]) => names.split(" ").map((name) => [name, type] as const)),
  );
}

const ALIASES = aliases({
  htm: "html",
  txt: "text",
  md: "markdown",
  "text/x-markdown": "text/markdown",
  "application/x-pdf": "application/pdf",
  "application/javascript application/x-javascript application/ecmascript": "text/javascript",
});

/** These are not in the grammar of the accumulators' route. */
const SUFFIXES = aliases({
  "docx docm dotx dotm": `${OFFICE}wordprocessingml.document`,
  "xlsx xlsm xltx xltm": `${OFFICE}spreadsheetml.sheet`,
  "pptx pptm ppsx potx": `${OFFICE}presentationml.presentation`,
  "odt ott fodt": `${OPEN_DOCUMENT}text`,
  "ods ots fods": `${OPEN_DOCUMENT}spreadsheet`,
  "odp otp fodp": `${OPEN_DOCUMENT}presentation`,
  odg: `${OPEN_DOCUMENT}graphics`,
  "doc dot": "application/msword",
  "xls xlt": "application/vnd.ms-excel",
  "ppt pps pot": "application/vnd.ms-powerpoint",
  msg: "application/vnd.ms-outlook",
  rtf: "application/rtf",
  epub: "application/epub+zip",
  zip: "application/zip",
  "gz gzip tgz": "application/gzip",
  tar: "application/x-tar",
  eml: "message/rfc822",
  "mht mhtml": "multipart/related",
  "png image/png": "image/png",
  "jpg jpeg image/jpeg": "image/jpeg",
  "gif image/gif": "image/gif",
  "tif tiff image/tiff": "image/tiff",
  "bmp image/bmp": "image/bmp",
  "webp image/webp": "image/webp",
});

const typeName = (value: string): string => value.toLowerCase().replace(/^\./, "");
export const isSuffix = (value: string): boolean => SUFFIXES.has(typeName(value));

function typeTerm(value: string): string {
  const name = typeName(value);
  const resolved = ALIASES.get(name) ?? SUFFIXES.get(name);
  const isMediaType = /^(?!(?:audio|video|image|font)\/(?!svg\+xml))[\w!#$&^.+-]+\/[\w!#$&^.+-]+$/.test(name);
  readable(resolved || isMediaType || KINDS.includes(name), "type: has no searchable type");
  return `type:${resolved ?? name}`;
}

/** A path's segments, as a term spells them. */
export const foldersIn = (path: string): string[] =>
  path
    .split("/")
    .filter((segment) => segment !== "")
    .map((segment) => percentEncoded(percentDecoded(segment), /[\w\-.~!$&'()*+,;=:@]/));

function pathTerm(value: string): string {
  const spelled = foldersIn(value);
  const isFolder = !/^$|[?#\\]|:\/\//.test(value) && !spelled.includes(".") && !spelled.includes("..");
  readable(isFolder && spelled.length <= MAX_FOLDERS, "path: has no folder");
  return spelled.length === 0 ? "all:" : `path:/${spelled.join("/")}`;
}

function hostTerm(field: string, value: string): string {
  const authority = value.replace(/^(?:https?:\/\/)?\.?/i, "").replace(/\/$/, "");
  const place = hostAndPort(authority);
  // Browsers would take `10.1` for the address 10.0.0.1, which is not what was meant.
  const isPartOfAddress = place && /^[\d.]+$/.test(place.host) && !authority.startsWith(place.host);
  readable(place && !isPartOfAddress, `${field}: has no host`);
  return `${field}:${place.host.replace(/\.$/, "")}${place.port && `:${place.port}`}`;
}

export function fieldTerm(field: string, value: string): string {
  if (field === "type") return typeTerm(value);
  return field === "path" ? pathTerm(value) : hostTerm(field, value);
}
