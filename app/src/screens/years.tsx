/** What befalls an archive over the years: erased pages, replaced keys, and dates that are only an archive's claim. */

import { Fragment } from "preact";
import { known } from "../base/failures.ts";
import { counted } from "../base/formatting.ts";
import { distinct } from "../base/lists.ts";
import type { Checked } from "../check.ts";
import { isSameKey, keysOf } from "../log/handovers.ts";
import type { Erased } from "../snapshot/erasures.ts";
import { nameDay, nameSpans } from "../vocabulary.ts";
import { Exact, Folded } from "./parts.tsx";

export const ClaimTag = () => <span class="tag claimed">Dated by an archive</span>;

/** X6. A warning names only the first few. */
export function ErasedPages({ erased }: { erased: Erased[] }) {
  const erasure = (pages: Erased[]) => {
    const { snapshot, erased: moment, reason } = known(pages[0]);
    const byUrl = Map.groupBy(pages, ({ url }) => url);
    const list = () => (
      <ul class="links">
        {Array.from(byUrl, ([url, spans]) => (
          <li>
            <bdi dir="ltr">{url}</bdi>, in {nameSpans(...spans)}
          </li>
        ))}
      </ul>
    );
    return (
      <div>
        <p>
          <b>
            On {nameDay(moment)}, by snapshot {snapshot}.
          </b>{" "}
          The keeper's reason: <bdi>{reason}</bdi>
        </p>
        {byUrl.size > 3 ? <Folded summary={`All ${counted(byUrl.size, "page")}`} content={list} /> : list()}
      </div>
    );
  };
  return erased.length === 0 ? null : (
    <section class="card" id="erased">
      <h2>What was erased</h2>
      <p>
        The archive's keeper deleted what these pages said, and signed that they did. Their addresses remain. Only
        versions that touch this answer are listed.
      </p>
      {Array.from(Map.groupBy(erased, ({ snapshot }) => snapshot).values(), erasure)}
    </section>
  );
}

/** Both sides of a comparison may name one erasure. */
export const erasedIn = (answers: Checked[]): Erased[] =>
  distinct(answers.flatMap(({ erased }) => erased.map((each) => JSON.stringify(each)))).map((each) => JSON.parse(each));

/** N4. The newest key is not spelled out: a key that came with the evidence proves nothing. */
export function Keys({ checked: { chain, ownKey } }: { checked: Checked }) {
  const keys = keysOf(chain);
  const isNewest = keys.findIndex((key) => isSameKey(key, ownKey)) === chain.length;
  return chain.length === 0 ? null : (
    <details id="keys" open={!isNewest}>
      <summary>The archive's key was replaced</summary>
      <p>
        A keeper replaces the key when someone leaves, or when it may have leaked.{" "}
        {isNewest ? (
          "Yours is the newest that this answer knows of, and it vouches for the earlier snapshots too."
        ) : (
          <Fragment>
            Your key signed the archive over to the next, so this answer could be checked. But whoever kept a copy of
            your key's secret could have done that too. <b>Ask the keeper for the newest key, and check again.</b>
          </Fragment>
        )}
      </p>
      <ol class="links">
        {keys.map((key, i) => (
          <li>
            <code>
              <Exact text={key.id} />
            </code>
            , from snapshot {chain[i - 1]?.snapshot ?? 1}
            {isSameKey(key, ownKey) && <b> (yours)</b>}
          </li>
        ))}
      </ol>
    </details>
  );
}
