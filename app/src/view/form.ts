/** The form, and the verdict that always belongs to what is in it now. */

import { BadTrust, known, NotEvidence, Rejected } from "../base/failures.ts";
import { capitalized } from "../base/formatting.ts";
import { check, type Trust } from "../check.ts";
import { readEvidence } from "../evidence/file.ts";
import { make } from "./dom.ts";
import { showResult } from "./result.ts";

/** The longest text that browsers hold. */
const MAX_FILE_BYTES = 2 ** 29 - 64;
const MAX_REASON_LENGTH = 400;
const NOTHING_SAID = "Nothing was checked, so this says nothing for or against any claim.";

interface Outcome {
  look: "verified" | "rejected" | "unchecked";
  verdict: string;
  remark: string;
  sections?: HTMLElement[];
}

const element = (id: string) => known(document.getElementById(id));
const field = (id: string) => element(id) as HTMLInputElement;
const linesOf = (id: string) =>
  field(id)
    .value.split(/\s+/)
    .filter((line) => line !== "");

function readTrust(): Trust {
  const quorum = field("quorum").value.trim();
  const cosigners = { owners: linesOf("owners"), witnesses: linesOf("witnesses") };
  return { key: field("key").value, ...cosigners, quorum: quorum === "" ? undefined : Number(quorum) || -1 };
}

function failure(error: unknown): Outcome {
  const reason = (error instanceof Error ? error.message : `${error}`).slice(0, MAX_REASON_LENGTH);
  if (error instanceof Rejected) {
    const rule = error.rule && ` It breaks rule ${error.rule} of the protocol.`;
    const remark = `Do not rely on this file: it was altered or damaged, or it does not belong to the keys that you gave.${rule}`;
    return { look: "rejected", verdict: `Rejected: ${reason}`, remark };
  }
  if (error instanceof NotEvidence) {
    return {
      look: "unchecked",
      verdict: "Rejected as input: this file is not evidence",
      remark: `It is ${reason}. ${NOTHING_SAID}`,
    };
  }
  if (error instanceof BadTrust)
    return { look: "unchecked", verdict: `Rejected as input: ${reason}`, remark: NOTHING_SAID };
  const remark = `${NOTHING_SAID} Try a newer browser, or authcrawl-verify check. The cause: ${reason}`;
  return { look: "unchecked", verdict: "Rejected unchecked: this browser could not finish the check", remark };
}

/** Undefined while the key is still missing. */
async function outcomeOf(file: File, trust: Trust): Promise<Outcome | undefined> {
  try {
    if (file.size > MAX_FILE_BYTES) throw new Error("the file is too large for a browser");
    const bytes = new Uint8Array(await file.arrayBuffer());
    if (trust.key.trim() === "") return sayIfNotEvidence(bytes);
    const { summary, caution, sections } = showResult(await check(bytes, trust));
    const remark = `The holder of this key signed the data from which this follows. ${caution}`;
    return { look: "verified", verdict: `Verified: ${summary}`, remark, sections };
  } catch (error) {
    return failure(error);
  }
}

function sayIfNotEvidence(bytes: Uint8Array<ArrayBuffer>): Outcome | undefined {
  try {
    readEvidence(bytes);
    return undefined;
  } catch (error) {
    return error instanceof NotEvidence ? failure(error) : undefined;
  }
}

function show(outcome: Outcome | undefined, remark: string): void {
  element("banner").className = outcome?.look ?? "";
  element("verdict").replaceChildren(outcome ? make("span", outcome.verdict) : "");
  element("verdict").hidden = !outcome;
  element("remark").replaceChildren(make("span", capitalized(remark)));
  element("result").replaceChildren(...(outcome?.sections ?? []));
}

let newest = 0;

async function update(): Promise<void> {
  const turn = ++newest;
  const [file, trust] = [field("file").files?.[0], readTrust()];
  show(undefined, file ? "Checking…" : "Choose a file to check.");
  const outcome = file && (await outcomeOf(file, trust));
  if (file && turn === newest) show(outcome, outcome?.remark ?? "Now give the public key.");
}

export function start(): void {
  // A browser sends both events for one choice of a file, and a script may send either.
  let [chosen, typed]: [File | undefined, string] = [undefined, ""];
  const updateIfChanged = () => {
    const [file, trust] = [field("file").files?.[0], JSON.stringify(readTrust())];
    if (file === chosen && trust === typed) return;
    [chosen, typed] = [file, trust];
    void update();
  };
  // To choose the same path again, perhaps with other bytes in it, sends only `cancel`.
  for (const event of ["input", "change", "cancel", "pageshow"]) window.addEventListener(event, updateIfChanged, true);
  // A dropped report would otherwise open in this page's place, and could pass for it.
  for (const event of ["dragover", "drop"] as const) {
    window.addEventListener(event, (drag) => {
      if (!drag.dataTransfer?.types.includes("Files")) return;
      drag.preventDefault();
      if (event === "drop") field("file").files = drag.dataTransfer.files;
      updateIfChanged();
    });
  }
  updateIfChanged();
}
