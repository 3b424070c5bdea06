"""One method for each screen. It asks the verifier, and keeps what the application needs to check again."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from authcrawl_protocol.errors import UsageError
from authcrawl_verifier.core.evidence import with_replies
from authcrawl_verifier.core.procedures.page import compare, page_for_screen
from authcrawl_verifier.core.procedures.search import search
from authcrawl_verifier.core.procedures.snapshots import snapshots
from authcrawl_verifier.core.questions import PageQuestion, SearchQuestion
from authcrawl_verifier.core.verdicts import Answer, Listing, PageAnswer, SearchAnswer
from authcrawl_verifier.presentation.as_text import answer_lines, log_lines, statement_lines
from authcrawl_verifier.presentation.sentences import attestation_facts
from authcrawl_verifier.presentation.statement import comparison_statement, statement_of
from authcrawl_verifier.sources.inputs import to_choice, to_moment
from authcrawl_verifier.verifier import Verifier
from authcrawl_verifier.web_view.address import Address
from authcrawl_verifier.web_view.caches import HeldAnswers, LogCache

# Each result's passage costs its page's whole text.
RESULTS_PER_PAGE = 10
# Each snapshot's counts cost a proof.
SNAPSHOTS_PER_PAGE = 25
# Up to this many changed pages have their texts fetched unasked, which grouping their edits needs.
MAX_UNASKED_TEXTS = 2_000
# How many the application shows at a time of a list that it gets whole.
_ITEMS_PER_PAGE = {"/when": 20, "/diff": 25, "/history": 100, "/coverage": 100}


@dataclass(frozen=True)
class Screen:
    chosen: int  # the snapshot to mark on the timeline
    text: Callable[[], Sequence[str]] = list  # for a client without scripts
    answers: Sequence[Answer] = ()  # two for a comparison
    listing: Listing = Listing(snippets=True)  # noqa: RUF009  # it cannot be changed
    log: Mapping[str, object] = field(default_factory=dict)  # in place of answers, for a list of snapshots
    next_page: str = ""  # an address, but for its ticket


class Screens:
    def __init__(self, verifier: Verifier, held: HeldAnswers, log: LogCache) -> None:
        self._verifier = verifier
        self._held = held
        self._log = log

    def search(self, here: Address) -> Screen:
        if not here.text("q"):
            return self._unasked(here)
        page = here.number("page") or 1
        listing = Listing((page - 1) * RESULTS_PER_PAGE, RESULTS_PER_PAGE, snippets=True)
        if held := self._held_search(here):
            answer = held._relisted(listing)
        else:
            choice, scheme = here.snapshot_choice(), here.text("scheme") or "auto"
            question = SearchQuestion(
                here.text("q"), scheme, snapshot=choice["snapshot"], at=to_moment(choice["at"])
            )
            answer = search(self._verifier._begin, question, listing, prefer_postings=True, pins_pages=False)
        number, is_last = answer.snapshot.number, page == _last_page(here, answer.count, RESULTS_PER_PAGE)
        further = "" if is_last else here.but(page=page + 1, snapshot=number, at=None, held=None)
        return Screen(number, partial(answer_lines, answer, full=True), [answer], listing, next_page=further)

    def when(self, here: Address) -> Screen:
        if not here.text("q"):
            return self._unasked(here)
        first, last = here.number_or_date("from"), here.number_or_date("to")
        answer = self._verifier.when(here.text("q"), first=first, last=last, snippets=True)
        return _whole(here, answer, len(answer.pages))

    def page(self, here: Address) -> Screen:
        if not here.text("url"):
            return self._unasked(here)
        choice = here.snapshot_choice()

        def ask(screenshot: bool = False, look: bool = False) -> PageAnswer:
            question = PageQuestion(
                here.text("url"),
                False,
                screenshot,
                strip=True,
                look=look,
                snapshot=choice["snapshot"],
                at=to_moment(choice["at"]),
            )
            return page_for_screen(self._verifier._begin, question)

        answer = ask()
        if has_screenshot := bool(answer.served and answer.served.has_screenshot):
            answer = ask(screenshot=True)
        # A client without scripts is drawn no look, and so is told nothing of one.
        plain = _whole(here, answer)
        return Screen(
            plain.chosen, plain.text, [ask(has_screenshot, look=True) if answer._holds_html else answer]
        )

    def history(self, here: Address) -> Screen:
        if not here.text("url"):
            return self._unasked(here)
        answer = self._verifier.history(here.text("url"), allow_expired=True)
        return _whole(here, answer, len(statement_of(answer).items))

    def diff(self, here: Address) -> Screen:
        ask = partial(self._verifier.diff, here.number_or_date("old"), here.number_or_date("new"))
        answer = ask(texts=bool(here.text("texts")))
        changed = sum(change.kind == "changed" for change in answer.changes)
        assets = sum(len(page.assets) for page in (*answer.pictures, *answer.other_assets))
        # The bytes of changed pictures come with the texts.
        if not here.text("texts") and (changed or assets) and changed <= MAX_UNASKED_TEXTS:
            answer = ask(texts=True)
        listed = (answer.changes, answer.bytes_only, answer.reread, answer.screenshots)
        return _whole(here, answer, sum(map(len, listed)) + changed + assets)

    def compare(self, here: Address) -> Screen:
        old, new = here.number_or_date("old"), here.number_or_date("new")
        compared = compare(
            self._verifier._begin,
            here.text("url"),
            to_choice(old) if old else None,
            to_choice(new),
            look=True,
        )
        answers = compared.before, compared.after
        return Screen(
            answers[1].snapshot.number, lambda: statement_lines(comparison_statement(compared)), answers
        )

    def coverage(self, here: Address) -> Screen:
        answer = self._verifier.coverage(**here.snapshot_choice())
        return _whole(here, answer, len(answer.pages))

    def snapshots(self, here: Address) -> Screen:
        log, chosen = self._log.fetch(self._verifier, **here.snapshot_choice())
        page = here.number("page") or 1 + (len(log) - chosen) // SNAPSHOTS_PER_PAGE
        is_last = page == _last_page(here, len(log), SNAPSHOTS_PER_PAGE)
        last = len(log) - (page - 1) * SNAPSHOTS_PER_PAGE
        first = max(1, last + 1 - SNAPSHOTS_PER_PAGE)
        listed, replies = with_replies(
            self._verifier._begin, partial(snapshots, counts=True, first=first, last=last)
        )
        shown = {
            "replies": replies,
            "first": first,
            "last": last,
            "warnings": [each._asdict() for each in listed.warnings],
            "dated": attestation_facts(listed.snapshots[-1]),
        }
        further = "" if is_last else here.but(page=page + 1)
        return Screen(chosen, lambda: list(log_lines(listed)), log=shown, next_page=further)

    def _unasked(self, here: Address) -> Screen:
        """With no question yet, there is still the timeline."""
        return Screen(self._log.fetch(self._verifier, **here.snapshot_choice())[1])

    def _held_search(self, here: Address) -> SearchAnswer | None:
        """All pages of a list come from one reply, so that a server cannot reorder them in between."""
        held = self._held.get(here.text("held"))
        if not isinstance(held, SearchAnswer) or here.text("scheme") not in ("", "auto", held.scheme):
            return None
        return (
            held if (held.query, held.snapshot.number) == (here.text("q"), here.number("snapshot")) else None
        )


def _whole(here: Address, answer: Answer, most_items: int = 1) -> Screen:
    """The application gets all of the answer, and turns its pages by itself."""
    _last_page(here, most_items, _ITEMS_PER_PAGE.get(here.path, 1))
    return Screen(answer.snapshot.number, partial(answer_lines, answer, full=True), [answer])


def _last_page(here: Address, total: int, size: int) -> int:
    last = max(1, -(-total // size))
    if (here.number("page") or 1) > last:
        raise UsageError(f"there is no page {here.number('page')} of this list; the last is page {last}")
    return last
