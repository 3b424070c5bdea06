/** The checker of files: its form, and the verdict that always belongs to what is in the form now. */

import { Fragment, render } from "preact";
import { hex } from "../base/bytes.ts";
import { known, NotEvidence } from "../base/failures.ts";
import { sha256 } from "../base/hashes.ts";
import type { Trust } from "../check.ts";
import { explain } from "../evidence/explain.ts";
import { decodedText, readEvidence, readEvidenceFile } from "../evidence/file.ts";
import { differsFrom } from "../evidence/wording.ts";
import { keysIn } from "../log/keys.ts";
import { checkAndTell } from "../sources/evidence.ts";
import type { Outcome, Progress } from "../sources/source.ts";
import type { Facts } from "../statement/facts.ts";
import { AnswerView } from "./answer.tsx";
import { Icon } from "./parts.tsx";
import { BesideVerdict, Verdict } from "./verdict.tsx";

/** More than any key file has, and enough to tell that a file is none. */
const KEY_FILE_BYTES = 16_384;

interface State extends Outcome {
  remark?: string;
  progress?: Progress;
  files?: Facts;
}

const field = (id: string) => known(document.getElementById(id)) as HTMLInputElement;
const KeyField = ({ id, ...rest }: { id: string; placeholder?: string; "aria-describedby"?: string }) => (
  <textarea id={id} rows={2} spellcheck={false} autocomplete="off" autocapitalize="off" {...rest} />
);

const Checker = ({ answered, failure, remark, progress, files = [] }: State) => (
  <Fragment>
    <header class="top">
      <div class="frame">
        <p class="brand">
          <Icon name="logo" />
          <b>authcrawl</b>
        </p>
      </div>
    </header>
    <main class="frame">
      <section class="card inputs on-screen">
        <h1 class="welcome">Check evidence of what a web site said</h1>
        <p class="remark">This page works offline, and nothing leaves your computer.</p>
        <div class="two">
          <div>
            <label for="file">1. The report or the evidence file that you were sent</label>
            <input type="file" id="file" />
          </div>
          <div>
            <label for="key">2. The crawler's public key</label>
            <KeyField id="key" placeholder="Paste the key here" aria-describedby="trust" />
            <label class="remark">
              Or choose the file public.key <input type="file" id="key-file" />
            </label>
          </div>
        </div>
        <p class="remark" id="trust">
          <b>Get both the key and this checker from someone you trust.</b> A key that came with the evidence proves
          nothing, since a forger would send their own. The same goes for a checker.
        </p>
        <details>
          <summary>Also require witnesses, or the site's owner</summary>
          <label for="witnesses">Witnesses' keys, one on each line</label>
          <KeyField id="witnesses" />
          <label for="quorum">How many of the witnesses must have signed</label>
          <input type="text" id="quorum" inputmode="numeric" autocomplete="off" placeholder="All" />
          <label for="owners">Owners' keys, one on each line</label>
          <KeyField id="owners" />
        </details>
      </section>
      <div class="stack" id="outcome">
        <Verdict answered={answered} failure={failure} />
        <p id="remark" role="status" hidden={!remark}>
          {remark}
        </p>
        <BesideVerdict answered={answered} failure={failure} progress={progress} />
      </div>
      {answered ? <AnswerView answered={answered} files={files} /> : <div id="result" hidden />}
    </main>
  </Fragment>
);

function readTrust(): Trust {
  const quorum = field("quorum").value.trim();
  const cosigners = { owners: keysIn(field("owners").value), witnesses: keysIn(field("witnesses").value) };
  return { key: field("key").value, ...cosigners, quorum: quorum === "" ? undefined : Number(quorum) || -1 };
}

async function outcomeOf(file: File, trust: Trust, onProgress: (progress: Progress) => void): Promise<State> {
  const hasKey = trust.key.trim() !== "";
  try {
    const bytes = await readEvidenceFile(file);
    if (hasKey) {
      const [checked, statement] = await checkAndTell(bytes, trust, undefined, onProgress);
      const files: Facts = [["Evidence", `SHA-256 ${hex(await sha256(checked.evidence))}`]];
      const isReworded = checked.isFromReport && differsFrom(decodedText(bytes), statement);
      return { answered: { isReworded, statement, answers: [{ checked, downloads: {} }] }, files };
    }
    readEvidence(bytes);
  } catch (error) {
    if (hasKey || error instanceof NotEvidence) return { failure: explain(error) };
  }
  return { remark: "Now give the public key." };
}

export function startChecker(root: HTMLElement): void {
  const draw = (state: State) => render(<Checker {...state} />, root);
  // A browser sends both events for one choice of a file, and a script may send either.
  let [chosen, typed, newest]: [File | undefined, string, number] = [undefined, "", 0];

  async function update(): Promise<void> {
    const [file, trust] = [field("file").files?.[0], readTrust()];
    if (file === chosen && JSON.stringify(trust) === typed) return;
    [chosen, typed] = [file, JSON.stringify(trust)];
    const turn = ++newest;
    const drawIfNewest = (state: State) => turn === newest && draw(state);
    draw({ remark: file ? "Checking…" : "Choose a file to check." });
    if (!file) return;
    drawIfNewest(await outcomeOf(file, trust, (progress) => drawIfNewest({ progress })));
    // On a phone the form fills the screen. Whoever is typing is not moved away from it.
    if (turn === newest && !document.activeElement?.matches("textarea, #quorum"))
      field("outcome").scrollIntoView({ block: "nearest" });
  }

  async function takeKey(file: File | undefined): Promise<void> {
    if (!file) return;
    field("key").value = decodedText(new Uint8Array(await file.slice(0, KEY_FILE_BYTES).arrayBuffer()));
    await update();
  }

  draw({});
  field("key-file").addEventListener("change", () => void takeKey(field("key-file").files?.[0]));
  // To choose the same path again, perhaps with other bytes in it, sends only `cancel`.
  for (const name of ["input", "change", "cancel", "pageshow"]) addEventListener(name, () => void update(), true);
  // A dropped report would otherwise open in this page's place, and could pass for it.
  for (const name of ["dragover", "drop"] as const) {
    addEventListener(name, (drag) => {
      const { types, files } = drag.dataTransfer ?? {};
      if (!(types?.includes("Files") && files)) return;
      drag.preventDefault();
      if (name !== "drop") return;
      if (files[0]?.name.endsWith(".key")) return void takeKey(files[0]);
      field("file").files = files;
      void update();
    });
  }
  void update();
}
