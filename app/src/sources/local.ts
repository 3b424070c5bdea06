/** Answers from the Python verifier on this computer. Its evidence is checked again here, and both must agree. */

import type { Suggestion } from "../advice/advise.ts";
import { utf8 } from "../base/bytes.ts";
import { need, Rejected } from "../base/failures.ts";
import { inTurn } from "../base/lists.ts";
import { checkComparison, checkLog } from "../check.ts";
import type { Listing } from "../questions/shared.ts";
import type { Facts } from "../statement/facts.ts";
import { logHeadline } from "../statement/headline.ts";
import { comparisonStatement, type Statement } from "../statement/statement.ts";
import type { Address } from "./address.ts";
import { checkAndTell } from "./evidence.ts";
import type { Answered, Failure, Outcome, Progress, Source } from "./source.ts";

type Warnings = Statement["warnings"];

interface File {
  evidence: string;
  listing: Listing | null;
  headline: string;
  versions: string[];
  warnings: Warnings;
  suggestions: Suggestion[];
  dated: Facts;
  ticket: string;
  downloads: Record<string, string>;
}

/** As `web_view/outcomes.py` writes it, or the progress of a job that is not done. */
interface Data extends Pick<Outcome, "timeline" | "timelineFailure"> {
  files?: File[];
  log?: { replies: Record<string, string>; first: number; last: number; warnings: Warnings; dated: Facts } | null;
  failure?: { kind: "rejected" | "no-answer" | "usage"; reason: string; phrase?: string | null };
  job?: string;
  received?: number;
}

/** Evidence has no clock, so it always has these. The Python verifier gives them where they hold. */
const WITHOUT_A_CLOCK = ["log_may_be_cut_short", "snapshot_expired"];

const FAILURES = {
  rejected: {
    verdict: "Rejected: the answer failed a check, so none of it is shown",
    nextStep:
      "The server may be dishonest, damaged or out of date, or the key may be another crawler's. This says nothing about what the site holds.",
  },
  "no-answer": {
    verdict: "No answer: there was nothing to check, which proves nothing either way",
    nextStep: "It does not mean that there are no results. Whatever the server is quoted as saying is unverified.",
  },
  usage: { verdict: "", nextStep: "" },
};

const failed = ({ kind, ...rest }: NonNullable<Data["failure"]>): Failure => ({
  look: kind,
  ...FAILURES[kind],
  ...rest,
});

export class LocalVerifier implements Source {
  readonly about: string;
  private readonly key: string;
  /** What came with the page, which answers its own address. */
  private first: Data | undefined;

  constructor(given: Data & { server: string; key: string }) {
    [this.first, this.key] = [given, given.key];
    this.about = `The verifier on this computer asks ${given.server}, and this page checks each answer again. Both believe only what is signed under the key ${given.key}`;
  }

  async ask(address: Address, onProgress: (progress: Progress) => void, signal: AbortSignal): Promise<Outcome> {
    try {
      const { timeline, timelineFailure, ...data } = await this.awaited(address, onProgress, signal);
      if (data.failure) return { timeline, failure: failed(data.failure) };
      const answered = data.log ? await this.listed(data.log) : await this.answered(data.files ?? [], onProgress);
      return { timeline, timelineFailure, ...(answered && { answered }) };
    } catch (error) {
      const cause = error instanceof Error ? error.message : `${error}`;
      if (error instanceof Rejected)
        return { failure: failed({ kind: "rejected", reason: `in this browser's own check, ${cause}` }) };
      const reason = `this page could not finish (${cause}); if the command that serves it has stopped, start it again`;
      return { failure: failed({ kind: "no-answer", reason }) };
    }
  }

  private async awaited(
    address: Address,
    onProgress: (progress: Progress) => void,
    signal: AbortSignal,
  ): Promise<Data> {
    const get = async (path: string): Promise<Data> => (await fetch(path)).json();
    const { first } = this;
    this.first = undefined;
    let data = first ?? (await get(`/data${address}`));
    while (data.job) {
      onProgress({
        doing: `Asking the archive and checking its answer: ${((data.received ?? 0) / 1e6).toFixed(1)} MB so far`,
      });
      data = await get(`/job?ticket=${data.job}${signal.aborted ? "&stop=yes" : ""}`);
    }
    signal.throwIfAborted();
    return data;
  }

  private async answered(files: File[], onProgress: (progress: Progress) => void): Promise<Answered | undefined> {
    const results = await inTurn(files, async (file) => {
      const evidence = utf8(file.evidence);
      const [checked, own] = await checkAndTell(evidence, { key: this.key }, file.listing ?? undefined, onProgress);
      const versions = own.items.flatMap(({ hit }) => hit?.version ?? []);
      need(
        own.headline === file.headline && `${versions}` === `${file.versions}`,
        "",
        "the two verifiers came to different answers",
      );
      const codes = [...WITHOUT_A_CLOCK, ...file.warnings.map(({ code }) => code)];
      const warnings = [...file.warnings, ...own.warnings.filter(({ code }) => !codes.includes(code))];
      const statement = { ...own, warnings, dated: file.dated, suggestions: file.suggestions };
      return { checked, statement, downloads: file.downloads, ticket: file.ticket };
    });
    const [first, second] = results;
    if (!first) return undefined;
    const answers = results.map(({ checked, downloads }) => ({ checked, downloads }));
    if (!second) {
      return {
        statement: first.statement,
        answers,
        pin: { snapshot: first.checked.digest.number, at: undefined, held: first.ticket },
      };
    }
    const own = comparisonStatement(await checkComparison(first.checked, second.checked));
    const attested = results.flatMap(({ statement }) => statement.dated.slice(1));
    const warnings = [...second.statement.warnings, ...first.statement.warnings];
    return { answers, statement: { ...own, warnings, dated: [...own.dated, ...attested] } };
  }

  private async listed({ replies, first, last, warnings, dated }: NonNullable<Data["log"]>): Promise<Answered> {
    const { rows, newest } = await checkLog(replies, this.key, first, last);
    const headline = logHeadline(newest);
    const statement = { headline, asked: [], dated, warnings, suggestions: [], notes: [], items: [], signs: [] };
    return { statement, answers: [], log: rows };
  }
}
