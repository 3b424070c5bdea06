"""One method for each screen: it asks the verifier, and returns the values for its template."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import TypeVar

from authcrawl_verifier.core.procedures.page import compare
from authcrawl_verifier.core.procedures.search import search
from authcrawl_verifier.core.procedures.snapshots import snapshots
from authcrawl_verifier.core.questions import SearchQuestion
from authcrawl_verifier.core.verdicts import (
    Answer,
    CoverageAnswer,
    DiffAnswer,
    Listing,
    Period,
    SearchAnswer,
    WhenAnswer,
)
from authcrawl_verifier.presentation.changes import diff_items
from authcrawl_verifier.presentation.edits import Edit, link_edits
from authcrawl_verifier.presentation.periods import changes_first
from authcrawl_verifier.quoting.text_diff import differences
from authcrawl_verifier.sources.inputs import to_choice, to_moment
from authcrawl_verifier.verifier import Verifier
from authcrawl_verifier.web_view.address import Address
from authcrawl_verifier.web_view.caches import HeldAnswers, LogCache
from authcrawl_verifier.web_view.paging import Paging

# Each result's snippet costs its page's whole text.
RESULTS_PER_PAGE = 10
# Each snapshot's counts cost a proof.
CHANGES_PER_PAGE = SNAPSHOTS_PER_PAGE = 25
ROWS_PER_PAGE = 100
# Up to this many changed pages have their texts fetched unasked, which grouping their edits needs.
MAX_UNASKED_TEXTS = 2_000
# Characters of one page's differences in a list of changes. The rest are a click away.
_PREVIEW_LENGTH = 3_000

Context = dict[str, object]
_Answer = TypeVar("_Answer", bound=Answer)


class Screens:
    def __init__(self, verifier: Verifier, held: HeldAnswers, log: LogCache) -> None:
        self._verifier = verifier
        self._held = held
        self._log = log

    def search(self, here: Address) -> Context:
        if not here.text("q"):
            return self._timeline_only(here)
        page = here.number("page") or 1
        listing = Listing((page - 1) * RESULTS_PER_PAGE, RESULTS_PER_PAGE, snippets=True)
        if held := self._held_search(here):
            answer = held._relisted(listing)
        else:
            choice = here.snapshot_choice()
            question = SearchQuestion(
                here.text("q"),
                here.text("scheme") or "auto",
                snapshot=choice["snapshot"],
                at=to_moment(choice["at"]),
            )
            answer = search(self._verifier._begin, question, listing, prefer_postings=True, pins_pages=False)
        return {"answer": answer, "paging": Paging(page, RESULTS_PER_PAGE, answer.count)}

    def when(self, here: Address) -> Context:
        if not here.text("q"):
            return {}
        answer = self._held_answer(here, WhenAnswer)
        if not answer or answer.query != here.text("q"):
            first, last = here.number_or_date("from"), here.number_or_date("to")
            answer = self._verifier.when(here.text("q"), first=first, last=last)
        paging = Paging(here.number("page") or 1, CHANGES_PER_PAGE, len(answer.pages))
        return {"answer": answer, "paging": paging, "rows": paging.of(changes_first(answer))}

    def page(self, here: Address) -> Context:
        if not here.text("url"):
            return self._timeline_only(here)
        ask = partial(self._verifier.page, here.text("url"), **here.snapshot_choice())
        answer = ask()
        return {"answer": ask(screenshot=True) if answer.served and answer.served.has_screenshot else answer}

    def history(self, here: Address) -> Context:
        if not here.text("url"):
            return self._timeline_only(here)
        answer = self._verifier.history(here.text("url"))
        # Each period, with the last earlier one that had a text to compare with.
        rows = []
        earlier: Period | None = None
        for period in answer.periods:
            rows.append((period, earlier))
            earlier = period if period.status and period.status.version else earlier
        paging = Paging(here.number("page") or 1, ROWS_PER_PAGE, len(rows))
        return {"answer": answer, "paging": paging, "rows": paging.of(rows[::-1])}

    def diff(self, here: Address) -> Context:
        old, new = here.number_or_date("old"), here.number_or_date("new")
        answer = self._held_answer(here, DiffAnswer)
        if not answer or (answer.old_snapshot.number, answer.snapshot.number) != (old, new):
            answer = self._ask_diff(old, new, every_text=bool(here.text("texts")))
        items = diff_items(answer)
        listed = [item for item in items if here.text("kind") in ("", item.kind)]
        paging = Paging(here.number("page") or 1, CHANGES_PER_PAGE, len(listed))
        return {
            "answer": answer,
            "paging": paging,
            "counts": Counter(item.kind for item in items for _ in item.urls),
            "rows": [(item, *_preview(item.edits)) for item in paging.of(listed)],
            "lacks_texts": any(item.lacks_texts for item in items),
        }

    def compare(self, here: Address) -> Context:
        old, new = here.number_or_date("old"), here.number_or_date("new")
        compared = compare(
            self._verifier._begin, here.text("url"), to_choice(old) if old else None, to_choice(new)
        )
        before, after = compared.before, compared.after
        has_both = before.text is not None and after.text is not None
        return {
            "answer": after,
            "before": before,
            "found": differences(before.text or "", after.text or ""),
            "link_edits": list(link_edits(before.links, after.links)) if has_both else [],
            "is_reread": compared.reread,
        }

    def coverage(self, here: Address) -> Context:
        answer = self._held_answer(here, CoverageAnswer)
        if not answer or answer.snapshot.number != here.number("snapshot"):
            answer = self._verifier.coverage(**here.snapshot_choice())
        listed = [page for page in answer.pages if here.text("kind") in ("", page.outcome)]
        paging = Paging(here.number("page") or 1, ROWS_PER_PAGE, len(listed))
        counts = Counter(page.outcome for page in answer.pages)
        return {"answer": answer, "paging": paging, "counts": counts, "rows": paging.of(listed)}

    def snapshots(self, here: Address) -> Context:
        log, chosen = self._log.fetch(**here.snapshot_choice())
        page = here.number("page") or 1 + (len(log) - chosen) // SNAPSHOTS_PER_PAGE
        paging = Paging(page, SNAPSHOTS_PER_PAGE, len(log))
        first, last = len(log) - paging.stop + 1, len(log) - paging.start
        listed = snapshots(self._verifier._begin, counts=True, first=first, last=last)
        rows, warnings = listed.snapshots[::-1], [each.text for each in listed.warnings]
        return {"log": log, "chosen": chosen, "paging": paging, "rows": rows, "warnings": warnings}

    def _timeline_only(self, here: Address) -> Context:
        """With no question yet, there is still the timeline."""
        log, chosen = self._log.fetch(**here.snapshot_choice())
        return {"log": log, "chosen": chosen}

    def _held_search(self, here: Address) -> SearchAnswer | None:
        answer = self._held_answer(here, SearchAnswer)
        if not answer or here.text("scheme") not in ("", "auto", answer.scheme):
            return None
        is_same = (answer.query, answer.snapshot.number) == (here.text("q"), here.number("snapshot"))
        return answer if is_same else None

    def _ask_diff(self, old: int | str | None, new: int | str | None, every_text: bool) -> DiffAnswer:
        answer = self._verifier.diff(old, new, texts=every_text)
        changed = sum(change.kind == "changed" for change in answer.changes)
        if not every_text and 0 < changed <= MAX_UNASKED_TEXTS:
            return self._verifier.diff(old, new)
        return answer

    def _held_answer(self, here: Address, kind: type[_Answer]) -> _Answer | None:
        """A long list is verified whole, once, and its other pages come from memory."""
        held = self._held.get(here.text("held"))
        return held if isinstance(held, kind) else None


def _preview(edits: Sequence[Edit]) -> tuple[Sequence[Edit], int]:
    """The first edits, and how many more there are."""
    length = 0
    for count, edit in enumerate(edits):
        length += sum(len(text) + 1 for line in edit.marked() for text, _ in line.pieces)
        if length > _PREVIEW_LENGTH:
            return edits[:count], len(edits) - count
    return edits, 0
