/** docs/specification/log.md, "Public key lines". */

import { ed25519 } from "@noble/curves/ed25519.js";
import { type Bytes, fromBase64, hex, join, utf8 } from "../base/bytes.ts";
import { BadTrust } from "../base/failures.ts";
import { sha256 } from "../base/hashes.ts";

const TYPES = { crawler: 1, cosigner: 4 };
// biome-ignore lint/suspicious/noControlCharactersInRegex: a name may hold none
const LINE = /^([^\p{White_Space}+\0-\x1f]{1,1024})\+([0-9a-fA-F]{8})\+(\S+)$/u;

export interface PublicKey {
  line: string;
  name: string;
  id: string;
  point: Bytes;
}

export async function readKey(text: string, role: keyof typeof TYPES): Promise<PublicKey> {
  const line = text.trim();
  if (line.startsWith("authcrawl-secret-key/")) {
    throw new BadTrust("this is a secret key, which you should show to nobody. Give the line in public.key");
  }
  const [, name = "", id = "", encoded = ""] = LINE.exec(line) ?? [];
  const typed = fromBase64(encoded);
  if (typed?.length !== 33) throw new BadTrust(`a ${role}'s public key is one line of the form NAME+ID+KEY`);
  if (typed[0] !== TYPES[role]) throw new BadTrust(`the key of ${name} is not a ${role}'s key`);
  const dueId = hex(await sha256(join([utf8(`${name}\n`), typed]))).slice(0, 8);
  if (id.toLowerCase() !== dueId) throw new BadTrust(`the key of ${name} is damaged: its ID does not fit it`);
  const point = typed.slice(1);
  if (!isSafePoint(point)) throw new BadTrust(`anyone, or nobody, can sign for the key of ${name}`);
  return { line, name, id: dueId, point };
}

function isSafePoint(point: Bytes): boolean {
  try {
    return !ed25519.Point.fromBytes(point).isSmallOrder();
  } catch {
    return false;
  }
}

export async function isSignedBy(key: PublicKey, message: string, signature: Bytes): Promise<boolean> {
  const imported = await crypto.subtle.importKey("raw", key.point, "Ed25519", false, ["verify"]);
  return signature.length === 64 && crypto.subtle.verify("Ed25519", imported, signature, utf8(message));
}
