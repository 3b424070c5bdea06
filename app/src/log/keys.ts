/** docs/specification/log.md, "Public key lines". */

import { eddsa, edwards } from "@noble/curves/abstract/edwards.js";
import { ed25519 } from "@noble/curves/ed25519.js";
import { sha256, sha512 } from "@noble/hashes/sha2.js";
import { type Bytes, fromBase64, hex, join, utf8 } from "../base/bytes.ts";
import { BadTrust } from "../base/failures.ts";
import { distinct } from "../base/lists.ts";
import { pause } from "../base/pauses.ts";

const TYPES = { crawler: 1, cosigner: 4 };
// biome-ignore lint/suspicious/noControlCharactersInRegex: a name may hold none
const LINE = /^([^\p{White_Space}+\0-\x1f]{1,1024})\+([0-9a-fA-F]{8})\+(\S+)$/u;

const SECRET = /authcrawl-secret-key\/|PRIVATE\+KEY\+|PRIVATE KEY-----/;

/** What mail puts into a line: spaces, breaks, quoting, quoted-printable's "=", and invisible characters. */
const GAP = /[\s>=\x85\xad\u200b-\u200f\u202a-\u202e\u2060-\u2069]/g;
const AFTER_NAME = new RegExp(
  `\\+((?:${GAP.source}*[0-9a-fA-F]){8})${GAP.source}*\\+((?:${GAP.source}*[A-Za-z0-9+/]){0,44})`,
  "g",
);
const NAME_START = /(?<![A-Za-z0-9./-])/g;
const MAX_WRAPPED_NAME = 2048;
const MAX_MESSAGE_LENGTH = 4000;

/** The library multiplies by the curve's cofactor, which the specification forbids. So it is given as 1. */
const withoutCofactor = eddsa(edwards({ ...ed25519.Point.CURVE(), h: 1n }), sha512, { zip215: false });

export interface PublicKey {
  line: string;
  name: string;
  id: string;
  point: Bytes;
}

const idOf = (name: string, typed: Bytes): string => hex(sha256(join([utf8(`${name}\n`), typed])) as Bytes).slice(0, 8);

/** Each key's line, damaged or not, and the rest. Only a key's ID can tell its name from the words before it. */
function takeKeys(text: string): [lines: string[], rest: string] {
  const lines: string[] = [];
  let end = 0;
  const rest = text.replace(AFTER_NAME, (whole: string, spacedId: string, spacedKey: string, at: number) => {
    const [id, encoded] = [spacedId.replace(GAP, "").toLowerCase(), spacedKey.replace(GAP, "")];
    const [near, typed] = [text.slice(Math.max(end, at - MAX_WRAPPED_NAME), at), fromBase64(encoded)];
    const ends = Array.from(near.matchAll(NAME_START), ({ index }) => near.slice(index));
    const names = ends.flatMap((each) => [each.replace(GAP, ""), each]);
    const name = names.findLast((each) => typed && idOf(each, typed) === id) ?? near.split(GAP).at(-1);
    lines.push(`${name}+${id}+${encoded}`);
    end = at + whole.length;
    return " ";
  });
  return [distinct(lines), rest];
}

/** For a field of several keys. What may be the remains of one is listed too, so that `readKey` refuses it. */
export function keysIn(text: string): string[] {
  if (SECRET.test(text)) return [text];
  const [lines, rest] = takeKeys(text);
  return rest.includes("+") || (lines.length === 0 && rest.trim() !== "") ? [...lines, rest] : lines;
}

function onlyKeyIn(text: string): string {
  if (SECRET.test(text)) {
    throw new BadTrust("this is a secret key, which you should show to nobody. Give the line in public.key");
  }
  // A report and a printed answer name their own key, and must not vouch for themselves.
  if (text.length > MAX_MESSAGE_LENGTH || /^\s*\{\s*"/.test(text)) {
    throw new BadTrust("this is a document, and not a public key");
  }
  const [lines] = takeKeys(text);
  if (lines.length > 1) throw new BadTrust(`this text holds ${lines.length} different keys, where one is needed`);
  return lines[0] ?? "";
}

/** From whatever a person pasted. */
export const readKey = async (text: string, role: keyof typeof TYPES): Promise<PublicKey> =>
  parseKey(onlyKeyIn(text), role);

export function parseKey(line: string, role: keyof typeof TYPES): PublicKey {
  const [, name = "", id = "", encoded = ""] = LINE.exec(line) ?? [];
  const typed = fromBase64(encoded);
  if (typed?.length !== 33) throw new BadTrust(`a ${role}'s public key is one line of the form NAME+ID+KEY`);
  if (typed[0] !== TYPES[role]) throw new BadTrust(`the key of ${name} is not a ${role}'s key`);
  if (id.toLowerCase() !== idOf(name, typed))
    throw new BadTrust(`the key of ${name} is damaged: its ID does not fit it`);
  const point = typed.slice(1);
  if (!isSafePoint(point)) throw new BadTrust(`anyone, or nobody, can sign for the key of ${name}`);
  return { line: `${name}+${id.toLowerCase()}+${encoded}`, name, id: id.toLowerCase(), point };
}

function isSafePoint(point: Bytes): boolean {
  try {
    return !ed25519.Point.fromBytes(point).isSmallOrder();
  } catch {
    return false;
  }
}

export async function isSignedBy(key: PublicKey, message: string, signature: Bytes): Promise<boolean> {
  await pause();
  return signature.length === 64 && withoutCofactor.verify(signature, utf8(message), key.point);
}
