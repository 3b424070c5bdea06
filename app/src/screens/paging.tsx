/** Showing a long run of things a few at a time. */

import type { ComponentChildren } from "preact";
import { useContext, useState } from "preact/hooks";
import { distinct, range } from "../base/lists.ts";
import type { Parameters } from "../sources/address.ts";
import { Here } from "./parts.tsx";

const REACH = 2;

/** 1, `last` and the numbers near `current`, with 0 for each gap. */
export function numbersAround(current: number, last: number): number[] {
  const middle = Math.max(Math.min(current, last - REACH), 1 + REACH);
  const numbers = distinct([1, ...range(middle - REACH, Math.min(last, middle + REACH)), last]);
  return numbers.flatMap((number, i) => (number === (numbers[i - 1] ?? 0) + 1 ? [number] : [0, number]));
}

export interface Place {
  page: number;
  /** The only kind of item that is shown, if any. */
  kind: string;
  /** A link where the screen has an address, and else a button. */
  to(change: Parameters, label: ComponentChildren, attributes?: Record<string, unknown>): ComponentChildren;
}

export function usePlace(pin: Parameters = {}): Place {
  const here = useContext(Here);
  const [own, setOwn] = useState<Parameters>({});
  const { page, kind } = here ? here.only("page", "kind") : own;
  return {
    page: Number(page) || 1,
    kind: `${kind ?? ""}`,
    to: (change, label, attributes) =>
      here ? (
        <a href={`${here.but({ ...pin, ...change })}`} {...attributes}>
          {label}
        </a>
      ) : (
        <button type="button" onClick={() => setOwn({ ...own, ...change })} {...attributes}>
          {label}
        </button>
      ),
  };
}

export function Pager({ place: { to }, page, pages }: { place: Place; page: number; pages: number }) {
  return pages < 2 ? null : (
    <nav class="pager" aria-label="Pages of the list">
      {page > 1 && to({ page: page - 1 }, "Previous", { rel: "prev", accesskey: "p" })}
      {numbersAround(page, pages).map((number) =>
        number ? (
          to({ page: number }, number, {
            "aria-label": `Page ${number}`,
            "aria-current": number === page ? "page" : undefined,
          })
        ) : (
          <span aria-hidden="true">…</span>
        ),
      )}
      {page < pages && to({ page: page + 1 }, "Next", { rel: "next", accesskey: "n" })}
    </nav>
  );
}
