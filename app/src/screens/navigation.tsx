/** Following links, forms and the browser's Back button. What is on screen always belongs to the address. */

import { render } from "preact";
import { Address } from "../sources/address.ts";
import type { Outcome, Progress, Source } from "../sources/source.ts";
import { Archive, sectionOf } from "./archive.tsx";
import { typedAddress } from "./forms.tsx";

/** For Back, and for the further pages of a long list. Each may hold many megabytes. */
const OUTCOMES_KEPT = 4;

/** A search and the list of snapshots are asked a page at a time. */
const questionOf = (here: Address): string =>
  `${["/", "/snapshots"].includes(here.path) ? here : here.but({ page: null, kind: null })}`;

export function browse(source: Source, root: HTMLElement): void {
  const outcomes = new Map<string, Outcome>();
  let [turn, site, asking] = [0, "", new AbortController()];
  const current = () => Address.parse(location.pathname + location.search);

  async function show(mayBeKept: boolean): Promise<void> {
    asking.abort();
    asking = new AbortController();
    const [here, { signal }] = [current(), asking];
    const question = questionOf(here);
    turn++;
    const draw = (outcome: Outcome, progress?: Progress) => {
      if (signal.aborted) return;
      site = outcome.timeline?.site ?? site;
      const word = outcome.answered
        ? "Verified"
        : outcome.failure && (outcome.failure.verdict.split(":")[0] || "Cannot be done");
      document.title = [word, sectionOf(here), "authcrawl"].filter(Boolean).join(" · ");
      render(<Archive {...{ here, outcome, turn, site, about: source.about, ...(progress && { progress }) }} />, root);
    };
    let outcome = mayBeKept ? outcomes.get(question) : undefined;
    if (!outcome) {
      draw({}, { doing: "Asking the archive" });
      outcome = await source.ask(here, (progress) => draw({}, progress), signal);
      if (signal.aborted) return;
    }
    outcomes.delete(question);
    if (outcome.answered) outcomes.set(question, outcome);
    for (const old of [...outcomes.keys()].slice(0, -OUTCOMES_KEPT)) outcomes.delete(old);
    draw(outcome);
    // Whoever has begun to type the next question is left to it.
    if (document.activeElement?.closest("#ask")) return;
    const needsInput = !outcome.answered && (outcome.failure?.look ?? "usage") === "usage";
    root.querySelector<HTMLElement>(needsInput ? "#ask input" : "#outcome")?.focus({ preventScroll: true });
  }

  function go(address: Address): void {
    const [before, isSame] = [current(), `${address}` === `${current()}`];
    history[isSame ? "replaceState" : "pushState"](null, "", `${address}`);
    scrollTo(0, 0);
    void show(!isSame && questionOf(address) === questionOf(before));
  }

  root.addEventListener("submit", (event) => {
    event.preventDefault();
    go(typedAddress(event.target as HTMLFormElement));
  });
  root.addEventListener("click", (event) => {
    const link = (event.target as Element).closest("a");
    const href = link?.getAttribute("href") ?? "";
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
    const address = Address.parse(href);
    if (href === "#outcome") root.querySelector<HTMLElement>(href)?.focus();
    else if (href.startsWith("/") && sectionOf(address)) go(withTyped(address, link));
    else return;
    event.preventDefault();
  });
  addEventListener("popstate", () => void show(true));
  void show(false);
}

/** A snapshot on the timeline, or another screen, takes along what was typed and not yet asked. */
function withTyped(address: Address, link: Element): Address {
  const form = document.querySelector<HTMLFormElement>("#ask");
  const sets = link.getAttribute("data-sets")?.split(",");
  if (!form) return address;
  if (sets) return typedAddress(form).but(address.only(...sets));
  return link.closest(".top nav") ? address.but(typedAddress(form).only("q", "url")) : address;
}
