/** Each screen has one form, whose fields say what was asked. */

import { type ComponentChildren, Fragment } from "preact";
import { useRef, useState } from "preact/hooks";
import { Address, type Parameters } from "../sources/address.ts";
import type { Outcome } from "../sources/source.ts";
import { nameDay } from "../vocabulary.ts";
import { FactList, Icon } from "./parts.tsx";

const SCHEMES = ["auto", "postings", "compact", "paper"];
const SYNTAX: [string, string][] = [
  ['"water quality"', "those words in a row"],
  ["water quality", "both words, anywhere on a page"],
  ["lead NEAR/5 pipe", "both, in either order, with at most five words between"],
  ["corro*", "any word that starts so"],
  ["lead OR copper", "either word; parentheses group"],
  ["report -draft", "the first word and not the second; NOT works too"],
  ["title:report", "the word in the title"],
  ["site:example.org", "pages on that host or its subdomains"],
  ["path:/reports", "pages in that folder"],
  ["type:pdf", "pages of one format, such as html, pdf, docx or text"],
  ["link:example.net", "pages that link to that host"],
];

export const Syntax = () => (
  <div class="syntax">
    <FactList rows={SYNTAX} />
    <p class="remark">Words match whole, whatever their capitals and accents.</p>
  </div>
);

/**
 * What a question on `path` takes over from this screen: the query, the page, the day and the range.
 * Links pin even the newest snapshot, and an inherited pin would skip the check of its age.
 */
export function inherited(here: Address, { failure, timeline }: Outcome, path: string): Parameters {
  const subject = here.only("q", "url");
  if (failure?.look === "usage") return subject;
  const isCurrent = Number(here.get("snapshot")) === timeline?.size && !timeline.hasExpired && !failure;
  const [from, to] = here.path === "/diff" ? ["old", "new"] : ["from", "to"];
  const range =
    path === "/diff" ? { old: here.get(from), new: here.get(to) } : { from: here.get(from), to: here.get(to) };
  return { ...subject, ...here.only(...(isCurrent ? ["at"] : ["at", "snapshot"])), ...range };
}

/** The question that the form's fields hold now. */
export function typedAddress(form: HTMLFormElement): Address {
  const { scheme, ...fields } = Object.fromEntries(new FormData(form)) as Record<string, string>;
  // A browser's address bar hides the scheme, so people leave it out.
  if (/^[\w-]+(\.[\w-]+)+(:\d+)?(\/|$)/.test(fields.url?.trim() ?? "")) fields.url = `https://${fields.url?.trim()}`;
  return new Address(form.getAttribute("action") ?? "/", { ...fields, scheme: scheme === "auto" ? null : scheme });
}

interface Props {
  here: Address;
  outcome: Outcome;
}

export function AskForm({ here, outcome }: Props) {
  const [isEdited, setEdited] = useState(false);
  const { path } = here;
  const own = {
    "/": ["q", "at", "snapshot"],
    "/when": ["q", "from", "to"],
    "/diff": ["old", "new"],
    "/compare": ["old", "new"],
    "/history": ["url"],
    "/page": ["url", "at", "snapshot"],
  }[path] ?? ["at", "snapshot"];
  const carried = Object.entries(inherited(here, outcome, path)).filter(
    ([name, value]) => value && !own.includes(name),
  );
  const day = <Day here={here} outcome={outcome} />;
  const fields: Record<string, ComponentChildren> = {
    "/": [
      <Box here={here} name="q" action="Search" />,
      <div class="row">
        {day}
        <SearchOptions here={here} />
      </div>,
    ],
    "/when": [
      <Box here={here} name="q" action="Ask when" />,
      <div class="row">
        <Range here={here} names={["from", "to"]} start="the first" />
        <SearchOptions />
      </div>,
    ],
    "/page": [<Box here={here} name="url" action="Look up" />, <div class="row">{day}</div>],
    "/history": <Box here={here} name="url" action="Look up" />,
  };
  const isPair = own.includes("old");
  return (
    <form
      id="ask"
      class="ask on-screen"
      action={path}
      aria-label="The question"
      autocomplete="off"
      onInput={() => setEdited(true)}
    >
      {fields[path] ?? (
        <div class="row">
          {isPair ? <Range here={here} names={["old", "new"]} start="the one before" /> : day}
          <button type="submit">{isPair ? "Compare" : "Show"}</button>
        </div>
      )}
      {carried.map(([name, value]) => (
        <input type="hidden" name={name} value={`${value}`} />
      ))}
      {isEdited && outcome.answered && (
        <p class="caution" id="edited">
          <Icon name="caution" />
          The answer below is still for the last question. Press Enter to ask this one.
        </p>
      )}
    </form>
  );
}

function Box({ here, name, action }: { here: Address; name: "q" | "url"; action: string }) {
  const [label, placeholder] =
    name === "q" ? ["Search for", 'Words, or a "phrase"'] : ["A page's address", "https://example.org/page"];
  return (
    <div class="box">
      <Icon name="search" />
      <label class="unseen" for={name}>
        {label}
      </label>
      <input
        id={name}
        name={name}
        type="search"
        dir="auto"
        defaultValue={here.get(name)}
        placeholder={placeholder}
        accesskey="s"
        required
        spellcheck={false}
        autocapitalize="off"
      />
      <button type="submit">{action}</button>
    </div>
  );
}

/** A date, or else a snapshot that was chosen by its number. */
function Day({ here, outcome }: Props) {
  const field = useRef<HTMLInputElement>(null);
  const [isCleared, setCleared] = useState(false);
  const snapshot = isCleared ? "" : `${inherited(here, outcome, here.path).snapshot ?? ""}`;
  const [at, dated] = [here.get("at"), outcome.timeline?.dates[Number(snapshot)]];
  const ofDay = dated ? `, of ${nameDay(dated.date)}${dated.isClaimed ? " by an archive's claim" : ""},` : "";
  // A date field would show a time of day, or a date that is none, as blank.
  const isDay = !at || new Date(at).toJSON()?.slice(0, 10) === at;
  const clear = () => {
    setCleared(true);
    field.current?.focus();
    field.current?.dispatchEvent(new Event("input", { bubbles: true }));
  };
  return (
    <Fragment>
      <label>
        On this day (UTC){" "}
        <input
          id="date"
          name="at"
          ref={field}
          {...(isDay ? { type: "date" } : {})}
          defaultValue={at}
          onInput={() => setCleared(true)}
          aria-describedby="day-hint"
        />
      </label>
      {snapshot && <input type="hidden" name="snapshot" value={snapshot} />}
      <span class="remark" id="day-hint">
        {snapshot ? `Snapshot ${snapshot}${ofDay} is chosen. ` : "Leave it empty for the newest."}
        {snapshot && (
          <button type="button" class="button" onClick={clear}>
            Take the newest
          </button>
        )}
      </span>
    </Fragment>
  );
}

const Range = ({ here, names: [first, last], start }: { here: Address; names: [string, string]; start: string }) => (
  <Fragment>
    <label>
      From{" "}
      <input
        name={first}
        defaultValue={here.get(first)}
        placeholder={start}
        accesskey={first === "old" ? "s" : undefined}
        aria-describedby="range-hint"
      />
    </label>
    <label>
      to <input name={last} defaultValue={here.get(last)} placeholder="the newest" aria-describedby="range-hint" />
    </label>
    <span class="remark" id="range-hint">
      A date such as 14 March 2026, or a snapshot's number.
    </span>
  </Fragment>
);

/** With `here`, the kind of proof can be chosen too. */
const SearchOptions = ({ here }: { here?: Address }) => (
  <details class="options" open={Boolean(here?.get("scheme"))}>
    <summary>Help{here && " and options"}</summary>
    <div class="card">
      <Syntax />
      {here && (
        <fieldset>
          <legend>Kind of proof</legend>
          {SCHEMES.map((scheme) => (
            <label>
              <input
                type="radio"
                name="scheme"
                value={scheme}
                defaultChecked={scheme === (here.get("scheme") || "auto")}
              />{" "}
              {scheme}
            </label>
          ))}
        </fieldset>
      )}
    </div>
  </details>
);
