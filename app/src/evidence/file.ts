/** An evidence file, or the one in a report (docs/specification/evidence.md, E1 and E4). */

import { type Bytes, fromBase64, hex } from "../base/bytes.ts";
import { known, NewerFormat, NotEvidence, need } from "../base/failures.ts";
import { isObject, Json, parseJson } from "../base/json.ts";
import { Replies } from "../snapshot/replies.ts";
import { OTHER_FILES } from "../vocabulary.ts";
import { type Question, readQuestion } from "./question.ts";

const VERSIONS: unknown[] = [1, 2, 3];
const EVIDENCE_IN_A_REPORT = /<a id="evidence" href="data:application\/json;base64,([^"]*)"/g;
/** Older evidence spells a page's "<" as it is. As in "< 5", "<5" and "<=", it starts no markup. */
const MARKUP = /<[^ 0-9=]/;

/** The longest text that browsers hold. */
const MAX_FILE_BYTES = 2 ** 29 - 64;
const FIRST_BYTES = 2 ** 20;
const SIGNS =
  /"authcrawl_evidence"|<a id="evidence"|<title>Verification report|<meta name="generator" content="authcrawl/;
const SNIFFED_LENGTH = 2 ** 13;

export interface Evidence {
  /** The evidence file itself, also where a report carried it. */
  bytes: Bytes;
  question: Question;
  replies: Replies;
  powers: Bytes;
  /** Whether a browser could draw the file as a page, whose words nothing here checks. */
  isFromReport: boolean;
}

function notEvidence(text: string): NotEvidence {
  const fits = ([, [pattern]]: [string, string[]]) =>
    new RegExp(`^(?:${pattern})`, "s").test(text.slice(0, SNIFFED_LENGTH));
  const [kind, [, step]] = known(Object.entries(OTHER_FILES).find(fits));
  return new NotEvidence(kind, known(step));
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

export const decodedText = (bytes: Bytes): string => known(decoded(bytes, false));

/** E1 */
function refuseByStart(bytes: Bytes): void {
  const start = decodedText(bytes.subarray(0, FIRST_BYTES));
  if (!SIGNS.test(start)) throw notEvidence(start);
}

/** A file of another kind is refused before the rest of it is read. */
export async function readEvidenceFile(file: Blob): Promise<Bytes> {
  refuseByStart(new Uint8Array(await file.slice(0, FIRST_BYTES).arrayBuffer()));
  if (file.size > MAX_FILE_BYTES) throw new Error("the file is too large for a browser");
  return new Uint8Array(await file.arrayBuffer());
}

export function readEvidence(file: Bytes): Evidence {
  refuseByStart(file);
  let [bytes, text] = [file, decodedText(file)];
  const isFromReport = MARKUP.test(text);
  const carried = [...text.matchAll(EVIDENCE_IN_A_REPORT)];
  if (carried.length > 0) {
    const inner = fromBase64(carried[0]?.[1] ?? "");
    need(inner && carried.length === 1, "E4", "the report does not carry exactly one evidence file, whole");
    [bytes, text] = [inner, decodedText(inner)];
  }
  const parsed = parseJson(text);
  if (!isObject(parsed) || !("authcrawl_evidence" in parsed)) {
    need(!/^\s*{\s*"authcrawl_evidence"/.test(text), "E1", "the evidence is damaged, or cut short");
    throw notEvidence(text);
  }
  if (!VERSIONS.includes(parsed.authcrawl_evidence)) {
    throw new NewerFormat("E1", "the evidence has a version that this checker does not know");
  }
  need(decoded(bytes, true), "E1", "the evidence has bytes that are not text");
  const json = new Json(parsed, "the evidence");
  const replies = json.get("replies");
  return {
    bytes,
    question: readQuestion(json.get("question")),
    replies: new Replies(Object.keys(replies.object()).map((path) => [path, replies.get(path).text()])),
    powers: json.get("powers").bytes(),
    isFromReport,
  };
}
