/** An evidence file, or the one in a report (docs/specification/evidence.md, E1 and E4). */

import { type Bytes, fromBase64, hex } from "../base/bytes.ts";
import { known, NotEvidence, need } from "../base/failures.ts";
import { isObject, Json, parseJson } from "../base/json.ts";
import { Replies } from "../snapshot/replies.ts";
import { type Question, readQuestion } from "./question.ts";

const VERSIONS: unknown[] = [1, 2];
const EVIDENCE_IN_A_REPORT = /<a id="evidence" href="data:application\/json;base64,([^"]*)"/g;

const OTHER_FILES: [start: RegExp, what: string][] = [
  [/^$/, "empty"],
  [/^%PDF-/, "a PDF document. A printed report does not carry its evidence"],
  [/^PK/, "a ZIP archive or an office document"],
  [/^(?:.PNG|.{6}JFIF|.{6}Exif|GIF8)/s, "a picture"],
  [/^SQLite format/, "a database"],
  [/^authcrawl-secret-key\//, "a secret key, which you should show to nobody"],
  [/^authcrawl.bundle/, "a bundle for a server"],
  [/^\S+\+[0-9a-f]{8}\+\S{44}\s*$/, "a public key"],
  [/^.+\n\d+\n\S{44}\n\n— /, "a checkpoint of a log"],
  [/^url,/, "a table of results, without their proof"],
  [/<title>Check authcrawl evidence</, "this checker itself"],
  [/^\s*</, "a web page that carries no evidence"],
];

export interface Evidence {
  question: Question;
  replies: Replies;
  powers: Bytes;
  isFromReport: boolean;
}

function whatItIs(text: string, parsed: unknown): string {
  if (isObject(parsed) && "verified" in parsed) return "an answer that was printed as JSON, without its proof";
  if (isObject(parsed) && "term_root" in parsed) return "a snapshot's digest";
  if (parsed !== undefined) return "JSON of another kind";
  const start = text.slice(0, 2048);
  return OTHER_FILES.find(([pattern]) => pattern.test(start))?.[1] ?? "of a kind that this checker does not know";
}

/** An editor may have saved it as UTF-16, behind a byte-order mark. */
function decoded(bytes: Bytes, fatal: boolean): string | undefined {
  const mark = hex(bytes.subarray(0, 2));
  try {
    return new TextDecoder({ fffe: "utf-16le", feff: "utf-16be" }[mark] ?? "utf-8", { fatal }).decode(bytes);
  } catch (error) {
    if (error instanceof TypeError) return undefined;
    throw error;
  }
}

export function readEvidence(file: Bytes): Evidence {
  let [bytes, text] = [file, known(decoded(file, false))];
  const carried = /^\s*[{[]/.test(text) ? [] : [...text.matchAll(EVIDENCE_IN_A_REPORT)];
  if (carried.length > 0) {
    const inner = fromBase64(carried[0]?.[1] ?? "");
    need(inner && carried.length === 1, "E4", "the report does not carry exactly one evidence file, whole");
    [bytes, text] = [inner, known(decoded(inner, false))];
  }
  const parsed = parseJson(text);
  if (!isObject(parsed) || !("authcrawl_evidence" in parsed)) {
    need(!/^\s*{\s*"authcrawl_evidence"/.test(text), "E1", "the evidence is damaged, or cut short");
    throw new NotEvidence(whatItIs(text, parsed));
  }
  need(
    VERSIONS.includes(parsed.authcrawl_evidence),
    "E1",
    "the evidence has a version that this checker does not know",
  );
  need(decoded(bytes, true), "E1", "the evidence has bytes that are not text");
  const json = new Json(parsed, "the evidence");
  const replies = json.get("replies");
  return {
    question: readQuestion(json.get("question")),
    replies: new Replies(Object.keys(replies.object()).map((path) => [path, replies.get(path).text()])),
    powers: json.get("powers").bytes(),
    isFromReport: carried.length > 0,
  };
}
