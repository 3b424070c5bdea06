/** The three ways in which a check can end without an answer. */

/** The evidence breaks a rule of the protocol. */
export class Rejected extends Error {
  readonly rule: string;

  constructor(rule: string, reason: string) {
    super(reason);
    this.rule = rule;
  }
}

/** K4: no signature even claims to be by the given key. N2: the log has had several keys, and not that one. */
export class OtherKey extends Rejected {
  readonly hasSameName: boolean;

  constructor(hasSameName: boolean, hasChain = false) {
    super(hasChain ? "N2" : "K4", "the evidence is not signed by the key that you gave");
    this.hasSameName = hasSameName;
  }
}

export class NewerFormat extends Rejected {}

/** The file is something else. The message says what, and `step` names the phrase that says what to do. */
export class NotEvidence extends Error {
  readonly step: string;

  constructor(kind: string, step: string) {
    super(kind);
    this.step = step;
  }
}

/** A key or a quorum that the person gave cannot be used. */
export class BadTrust extends Error {}

export function reject(rule: string, reason: string): never {
  throw new Rejected(rule, reason);
}

export function need(holds: unknown, rule: string, reason: string): asserts holds {
  if (!holds) reject(rule, reason);
}

/** An item that the code has already made sure of. */
export function known<T>(value: T | undefined | null): T {
  if (value === undefined || value === null) throw new Error("an item that was checked before is missing");
  return value;
}

/** For a reply that counts if it is sound, and is otherwise as good as missing. `onlyBy` narrows that to one rule. */
export async function unlessRejected<T>(read: () => Promise<T>, onlyBy?: string): Promise<T | undefined> {
  try {
    return await read();
  } catch (error) {
    if (error instanceof Rejected && error.rule === (onlyBy ?? error.rule)) return undefined;
    throw error;
  }
}
