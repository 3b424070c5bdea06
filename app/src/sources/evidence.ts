/** From an evidence file to what a screen shows of it. Every source ends here. */

import type { Bytes } from "../base/bytes.ts";
import { type Checked, check, type Trust } from "../check.ts";
import type { Listing } from "../questions/shared.ts";
import { type Statement, statementOf } from "../statement/statement.ts";
import type { Progress } from "./source.ts";

const MILLISECONDS_BETWEEN_NOTES = 200;

export async function checkAndTell(
  file: Bytes,
  trust: Trust,
  listing: Listing | undefined,
  onProgress: (progress: Progress) => void,
): Promise<[Checked, Statement]> {
  let now = (): Progress => ({ doing: "Reading the evidence" });
  const timer = setInterval(() => onProgress(now()), MILLISECONDS_BETWEEN_NOTES);
  try {
    const checked = await check(file, trust, listing, (replies) => {
      now = () => ({ doing: "Checking the proof in this browser", share: replies.progress });
    });
    const statement = await statementOf(checked, (done, total) => {
      now = () => ({ doing: "Comparing the pages", share: done / total });
    });
    return [checked, statement];
  } finally {
    clearInterval(timer);
  }
}
