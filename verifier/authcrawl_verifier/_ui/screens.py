"""Each screen's question. A method returns what its template shows, or raises before anything is shown."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from authcrawl_verifier._checks.search import check_scheme
from authcrawl_verifier._client.inputs import to_moment
from authcrawl_verifier._client.questions import Search
from authcrawl_verifier._client.verifier import Verifier
from authcrawl_verifier._errors import UsageError
from authcrawl_verifier._present.text_diff import Line, Piece, differences
from authcrawl_verifier._protocol.query import parse_query
from authcrawl_verifier._results import (
    Answer,
    Change,
    CoverageAnswer,
    DiffAnswer,
    Hit,
    Period,
    SearchAnswer,
    Snapshot,
)
from authcrawl_verifier._ui.address import Address
from authcrawl_verifier._ui.memory import HeldAnswers, KnownLog, last_sealed_by
from authcrawl_verifier._ui.paging import Paging

# Each result's snippet costs its page's whole text.
RESULTS_PER_PAGE = 10
CHANGES_PER_PAGE = 25
ROWS_PER_PAGE = 100
# Up to this many changed pages have their texts fetched unasked. A redesign changes thousands.
MAX_UNASKED_TEXTS = 50
# Characters of one page's differences in a list of changes. The rest are a click away.
_PREVIEW_LENGTH = 3_000

Context = dict[str, object]
_Answer = TypeVar("_Answer", bound=Answer)


class Screens:
    def __init__(self, verifier: Verifier, held: HeldAnswers, log: KnownLog) -> None:
        self._verifier = verifier
        self._held = held
        self._log = log

    def search(self, here: Address) -> Context:
        if not here.text("q"):
            return self._unasked(here)
        page = here.number("page") or 1
        results_from = self._search_in_hand(here) or self._ask_search(here)
        answer = results_from((page - 1) * RESULTS_PER_PAGE)
        self._held.hold(answer, results_from)
        rows = [(hit, _without_title(hit)) for hit in answer.results]
        return {"answer": answer, "paging": Paging(page, RESULTS_PER_PAGE, answer.count), "rows": rows}

    def page(self, here: Address) -> Context:
        if not here.text("url"):
            return self._unasked(here)
        return {"answer": self._verifier.page(here.text("url"), **here.dated())}

    def history(self, here: Address) -> Context:
        if not here.text("url"):
            return self._unasked(here)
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
        old, new = self._pair(here)
        answer = self._paged_through(here, DiffAnswer)
        if not answer or (answer.old_snapshot.number, answer.snapshot.number) != (old, new):
            answer = self._ask_diff(old, new, every_text=bool(here.text("texts")))
        listed = [change for change in answer.changes if here.text("kind") in ("", change.kind)]
        paging = Paging(here.number("page") or 1, CHANGES_PER_PAGE, len(listed))
        return {
            "answer": answer,
            "paging": paging,
            "counts": Counter(change.kind for change in answer.changes),
            "rows": [(change, *_preview(change)) for change in paging.of(listed)],
            "lacks_texts": any(each.kind == "changed" and each.old_text is None for each in answer.changes),
        }

    def compare(self, here: Address) -> Context:
        before, after = (self._verifier.page(here.text("url"), snapshot=each) for each in self._pair(here))
        return {"answer": after, "before": before, "found": differences(before.text or "", after.text or "")}

    def coverage(self, here: Address) -> Context:
        answer = self._paged_through(here, CoverageAnswer)
        if not answer or answer.snapshot.number != here.number("snapshot"):
            answer = self._verifier.coverage(**here.dated())
        listed = [page for page in answer.pages if here.text("kind") in ("", page.outcome)]
        paging = Paging(here.number("page") or 1, ROWS_PER_PAGE, len(listed))
        counts = Counter(page.outcome for page in answer.pages)
        return {"answer": answer, "paging": paging, "counts": counts, "rows": paging.of(listed)}

    def snapshots(self, here: Address) -> Context:
        log, chosen = self._place(here)
        paging = Paging(
            here.number("page") or 1 + (len(log) - chosen) // ROWS_PER_PAGE, ROWS_PER_PAGE, len(log)
        )
        return {"log": log, "chosen": chosen, "paging": paging, "rows": paging.of(log[::-1])}

    def _unasked(self, here: Address) -> Context:
        """With no question yet, there is still the timeline."""
        log, chosen = self._place(here)
        return {"log": log, "chosen": chosen}

    def _place(self, here: Address) -> tuple[Sequence[Snapshot], int]:
        log = self._log.fetch()
        number, date = here.number("snapshot") or len(log), here.text("at")
        if number > len(log):
            raise UsageError(f"there is no snapshot {number}: the server's log has snapshots 1 to {len(log)}")
        return log, last_sealed_by(log, date) if date else number

    def _pair(self, here: Address) -> tuple[int, int]:
        """Two snapshots, each by number or by date. By default, the newest and the one before it."""
        numbered = all(here.text(name).isdecimal() for name in ("old", "new"))
        log = () if numbered else self._log.fetch()

        def chosen(name: str) -> int | None:
            text = here.text(name)
            return last_sealed_by(log, text) if text and not text.isdecimal() else here.number(name)

        new = chosen("new") or len(log)
        return chosen("old") or max(1, new - 1), new

    def _ask_search(self, here: Address) -> Callable[[int], SearchAnswer]:
        """All pages come from one reply. Asked for each, a server could shuffle a result out of sight."""
        text, scheme = here.text("q"), here.text("scheme") or "compact"
        check_scheme(parse_query(text), scheme)
        at = to_moment(here.text("at") or None)
        question = Search(text, scheme, snapshot=here.number("snapshot"), at=at)
        return partial(
            self._verifier._answerer(question).search, question, limit=RESULTS_PER_PAGE, snippets=True
        )

    def _search_in_hand(self, here: Address) -> Callable[[int], SearchAnswer] | None:
        answer, results_from = self._held.get(here.text("held")) or (None, None)
        asked = (here.text("q"), here.text("scheme") or "compact", here.number("snapshot"))
        if (
            isinstance(answer, SearchAnswer)
            and (answer.query, answer.scheme, answer.snapshot.number) == asked
        ):
            return results_from
        return None

    def _ask_diff(self, old: int, new: int, every_text: bool) -> DiffAnswer:
        answer = self._verifier.diff(old, new, texts=every_text)
        changed = sum(change.kind == "changed" for change in answer.changes)
        if not every_text and 0 < changed <= MAX_UNASKED_TEXTS:
            return self._verifier.diff(old, new)
        return answer

    def _paged_through(self, here: Address, kind: type[_Answer]) -> _Answer | None:
        """A long list is verified whole, once, and its other pages come from memory."""
        held = self._held.get(here.text("held"))
        return held.answer if held and isinstance(held.answer, kind) else None


def _without_title(hit: Hit) -> Sequence[Piece]:
    """A page's text opens with its title, which stands right above the snippet."""
    if not hit.snippet or hit.snippet[0][1]:
        return hit.snippet
    return [(hit.snippet[0][0].removeprefix(f"{hit.title} "), False), *hit.snippet[1:]]


def _preview(change: Change) -> tuple[Sequence[list[Line]], int]:
    """The first passages that differ, and how many more there are."""
    passages = differences(change.old_text or "", change.new_text or "")
    length = 0
    for count, passage in enumerate(passages):
        length += sum(len(text) for line in passage for text, _ in line.pieces) + len(passage)
        if length > _PREVIEW_LENGTH:
            return passages[:count], len(passages) - count
    return passages, 0
