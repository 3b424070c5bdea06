"""What became of a question, for the application and for a client without scripts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, datetime

from authcrawl_protocol.errors import NoAnswer, Rejected, UsageError, VerifierError
from authcrawl_protocol.query import parse_query, phrase_instead
from authcrawl_protocol.times import encode_time
from authcrawl_verifier.core.verdicts import Answer, Listing, PageAnswer, SearchAnswer, Snapshot
from authcrawl_verifier.presentation.headline import headline, site_of
from authcrawl_verifier.presentation.sentences import coverage_facts, dated_facts
from authcrawl_verifier.verifier import Verifier
from authcrawl_verifier.web_view.address import Address, link
from authcrawl_verifier.web_view.caches import HeldAnswers, LogCache
from authcrawl_verifier.web_view.screens import Screens

PATHS = {
    "/": Screens.search,
    "/when": Screens.when,
    "/page": Screens.page,
    "/history": Screens.history,
    "/diff": Screens.diff,
    "/compare": Screens.compare,
    "/coverage": Screens.coverage,
    "/snapshots": Screens.snapshots,
}
_FAILURES = {502: ("rejected", "REJECTED"), 504: ("no-answer", "NO ANSWER"), 400: ("usage", "CANNOT BE DONE")}
# The timeline shows snapshots this far from the chosen one.
_TIMELINE_REACH = 4

Json = Mapping[str, object]


@dataclass(frozen=True)
class Outcome:
    status: int
    data: Json  # as `app/src/sources/local.ts` reads it
    text: Callable[[], Sequence[str]]
    links: Mapping[str, str]  # addresses by their labels


class View:
    def __init__(self, verifier: Verifier, server_name: str) -> None:
        self.verifier = verifier
        self.held = HeldAnswers()
        self.about = {"server": server_name, "key": verifier._trust.key.encode()}
        self._log = LogCache()

    def ask(self, here: Address, on_reply: Callable[[bytes], None]) -> Outcome:
        verifier = self.verifier._reporting(on_reply)
        try:
            screen = PATHS[here.path](Screens(verifier, self.held, self._log), here)
            tickets = list(map(self.held.hold, screen.answers))
            files = [
                _file(each, ticket, screen.listing)
                for each, ticket in zip(screen.answers, tickets, strict=True)
            ]
        except (VerifierError, OSError) as error:
            return self.failure(here, error)
        size = screen.answers[-1].log_size if screen.answers else 0
        data = {"files": files, "log": screen.log or None, **self._timeline(screen.chosen, size)}
        links = _downloads(screen.answers[-1], tickets[-1]) if tickets else {}
        if screen.next_page:
            links["Next"] = screen.next_page + "".join(f"&held={ticket}" for ticket in tickets)
        return Outcome(200, data, screen.text, links)

    def failure(self, here: Address, error: Exception) -> Outcome:
        status = 502 if isinstance(error, Rejected) else 504 if isinstance(error, NoAnswer) else 400
        kind, word = _FAILURES[status]
        data: dict[str, object] = {
            "failure": {"kind": kind, "reason": str(error), "phrase": _phrase_for(here.text("q"))}
        }
        # The log is verified apart from the answer, and lets the reader try other snapshots.
        if status == 502 or (status == 400 and self._log.snapshots):
            data["timeline"] = self._timeline(0, 0 if status == 400 else None).get("timeline")
        return Outcome(status, data, lambda: [f"{word}: {error}"], {})

    def _timeline(self, chosen: int, size: int | None) -> Json:
        """The log is fetched unless `size` snapshots are known. An answer is shown even if that fails."""
        log = self._log.snapshots
        try:
            if size is None or len(log) < size:
                log = self._log.fetch(self.verifier)[0]
        except (VerifierError, OSError) as error:
            return {"timelineFailure": str(error)}
        return {"timeline": _timeline(log, chosen)}


def _timeline(log: Sequence[Snapshot], chosen: int) -> Json:
    centre = chosen or len(log)
    near = log[max(0, centre - 1 - _TIMELINE_REACH) : centre + _TIMELINE_REACH]
    return {
        "site": site_of(log[-1]),
        "size": len(log),
        "chosen": chosen,
        "dates": {
            each.number: {"date": encode_time(each._digest.date), "isClaimed": bool(each.observed)}
            for each in (log[0], *near, log[-1])
        },
        "hasExpired": log[-1]._is_expired(datetime.now(UTC)),
        "coverage": coverage_facts(log[centre - 1]),
    }


def _file(answer: Answer, ticket: str, listing: Listing) -> Json:
    """The evidence, what the application must find in it too, and what only a live verifier can know."""
    return {
        "evidence": answer._evidence(listing).decode(),
        "listing": {"offset": listing.offset, "limit": listing.limit} if listing.limit else None,
        "headline": headline(answer),
        "versions": [hit.version for hit in answer.results] if isinstance(answer, SearchAnswer) else [],
        "warnings": [each._asdict() for each in answer._warnings],
        "suggestions": list(map(asdict, answer.suggestions)),
        "dated": dated_facts(answer),
        "ticket": ticket,
        "downloads": _downloads(answer, ticket),
    }


def _downloads(answer: Answer, ticket: str) -> dict[str, str]:
    names = {"Report": "report", "Evidence": "evidence", "CSV": "csv"}
    if isinstance(answer, PageAnswer) and answer.status and (answer.status.has_original or answer.served):
        names["Original file"] = "original"
    if isinstance(answer, PageAnswer) and answer.served_wall:
        names["What the site gave instead"] = "wall"
    return {label: link(f"/download/{name}", held=ticket) for label, name in names.items()}


def _phrase_for(query: str) -> str | None:
    """To offer in place of a query that cannot be read."""
    try:
        parse_query(query)
    except UsageError:
        return phrase_instead(query)
    return None
