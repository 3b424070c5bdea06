/** The verdict, and all that must be read with it. Its own sentence holds no words of a page or a server. */

import { Fragment } from "preact";
import { useContext } from "preact/hooks";
import { capitalized } from "../base/formatting.ts";
import { Address } from "../sources/address.ts";
import type { Answered, Failure, Progress } from "../sources/source.ts";
import type { Statement } from "../statement/statement.ts";
import { isRoutine, leadOf, phrase } from "../vocabulary.ts";
import { Exact, FactList, Here, Icon, Link, Waiting } from "./parts.tsx";

interface Ending {
  answered: Answered | undefined;
  failure: Failure | undefined;
}

/** It is always there, though empty, so that a screen reader or a script can wait for it. */
export function Verdict({ answered, failure }: Ending) {
  const { statement, answers = [] } = answered ?? {};
  const isFromReport = answers.some(({ checked }) => checked.isFromReport);
  const isWarned =
    isFromReport || statement?.suggestions.length || statement?.warnings.some(({ code }) => !isRoutine(code));
  const look = statement ? `verified${isWarned ? " warned" : ""}` : failure?.verdict && failure.look;
  const [word, sentence] = statement ? ["Verified", statement.headline] : (failure?.verdict.split(/: (.*)/s) ?? []);
  return (
    <div role="status">
      <div class={look ? `verdict ${look}` : undefined} hidden={!look}>
        <Icon name={statement ? "verified" : look === "rejected" ? "rejected" : "unknown"} />
        <div>
          <p id="verdict">
            {look && <b>{word}: </b>}
            {look && <span class="headline">{sentence}.</span>}
            {isFromReport && <span class="unchecked-words"> {phrase("report_words_unchecked")}</span>}
            {answered?.isReworded && <span class="unchecked-words reworded"> {phrase("report_words_differ")}</span>}
          </p>
          {statement && <FactList rows={[...statement.asked, ...statement.dated]} />}
        </div>
      </div>
    </div>
  );
}

export const BesideVerdict = ({ answered, failure, progress }: Ending & { progress: Progress | undefined }) => (
  <Fragment>
    {progress && <Waiting progress={progress} />}
    {failure && <Explanation failure={failure} />}
    {answered && <Warnings warnings={answered.statement.warnings} />}
    {answered && <Hints answered={answered} />}
  </Fragment>
);

function Warnings({ warnings }: Pick<Statement, "warnings">) {
  const once = [...new Map(warnings.map((each) => [each.text, each])).values()];
  return once.length === 0 ? null : (
    <ul class="warnings" id="warnings" aria-label="Warnings">
      {once.map(({ code, text }) => (
        <li class={isRoutine(code) ? "routine" : "loud"} data-code={code}>
          <Icon name="caution" />
          <span>
            {leadOf(code) && <b>{capitalized(leadOf(code) ?? "")}. </b>}
            <bdi>{text}</bdi>
          </span>
        </li>
      ))}
    </ul>
  );
}

/** What else the reader may have meant, and the way from a search to its history. */
function Hints({ answered: { statement, answers } }: { answered: Answered }) {
  const here = useContext(Here);
  const answer = answers[0]?.checked.answer;
  const whenLabel =
    answer?.kind === "search" &&
    (answer.count > 0 ? "From when to when was this on the site?" : "Did the site ever say this?");
  if (statement.suggestions.length === 0 && !(here && whenLabel)) return null;
  return (
    <ul class="hints" id="suggestions" aria-label="Other questions">
      {statement.suggestions.map(({ kind, value, reason }) => (
        <li>
          <bdi>{capitalized(reason)}</bdi>:{" "}
          <Link to={here?.but({ [kind === "url" ? "url" : "q"]: value, page: null, held: null })}>
            <code>
              <Exact text={value} />
            </code>
          </Link>
        </li>
      ))}
      {here && whenLabel && (
        <li class="on-screen">
          <Link to={new Address("/when", here.only("q", "url", "at", "snapshot"))}>{whenLabel}</Link>
        </li>
      )}
    </ul>
  );
}

function Explanation({ failure: { look, reason, nextStep, phrase: instead } }: { failure: Failure }) {
  const here = useContext(Here);
  if (look === "usage") {
    return (
      <div class="usage" role="alert">
        <p>
          <b>That cannot be done:</b> <bdi id="reason">{reason}</bdi>
        </p>
        {instead && (
          <p>
            <Link to={here?.but({ q: instead })}>Search for these words in a row</Link>
          </p>
        )}
      </div>
    );
  }
  return (
    <section class="card explanation">
      <h2>{here ? "What this means" : "What to do"}</h2>
      <p>{nextStep}</p>
      <h2>What happened</h2>
      <p id="reason" class="reason" dir="ltr">
        {reason}
      </p>
      {here && (
        <p>
          <a class="button" href={`${here.but({ held: null })}`}>
            Ask again
          </a>
        </p>
      )}
    </section>
  );
}
