"""What became of one URL, snapshot by snapshot?"""

from itertools import groupby

from authcrawl_protocol.entries import PageEntry, page_key
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.records import Record
from authcrawl_protocol.text.urls import canonical_url
from authcrawl_protocol.wire import BATCH_SNAPSHOTS
from authcrawl_verifier.core.contents import Contents
from authcrawl_verifier.core.inquiry import Begin, Inquiry, unattested
from authcrawl_verifier.core.pages import (
    as_entry,
    elements_of,
    entry_meant,
    reread_urls,
    status_of,
    stripped_address,
    uncrawled,
)
from authcrawl_verifier.core.procedures.page import route_of
from authcrawl_verifier.core.questions import Dated, HistoryQuestion
from authcrawl_verifier.core.trees import look_up, open_paths
from authcrawl_verifier.core.verdicts import HistoryAnswer, Period
from authcrawl_verifier.core.warnings import warned


def history(begin: Begin, question: HistoryQuestion) -> HistoryAnswer:
    # 1. Spell the URL as the page tree does, which drops an application's route, such as #/about.
    url, route = canonical_url(question.url), route_of(question.url)
    # 2. Check the log and all its digests (S1, S2, S3), and the age of the newest (S5).
    inquiry = begin()
    digests = [trusted.digest for trusted in inquiry.digests(1, inquiry.log.head.size)]
    inquiry.require_fresh(digests[-1])
    # 3. Look the URL up in each snapshot, as it was given and without stripped parameters (U2, U5).
    stripped = [stripped_address(inquiry, digest, url, question.strip) for digest in digests]
    histories = {address: _entries(inquiry, digests, address) for address in sorted({url, *stripped})}
    entries = [
        entry_meant(inquiry, url, address, dict(zip(histories, found, strict=True)).get)[1]
        for address, *found in zip(stripped, *histories.values(), strict=True)
    ]
    if route:
        inquiry.warn("route_of_page", url=url)
    # 4. Join equal entries into periods, check their titles (R1), and mark a new filter's doing (V3).
    periods = []
    records: dict[int, Record] = {}
    for entry, indexes in groupby(range(len(digests)), key=entries.__getitem__):
        run = [unattested(digests[index]) for index in indexes]
        first = run[0].number - 1
        records |= Contents(inquiry, run[0].number).records(set(elements_of([entry])) - records.keys())
        reread = first and reread_urls(
            inquiry, digests[first - 1], digests[first], [(entries[first - 1], entry)]
        )
        status = status_of(entry, records) if entry else None
        periods.append(Period(run[0], run[-1], status, bool(reread), uncrawled(run)))
    # 5. Require the cosigners, the stamp and the witnesses of the newest snapshot (S6, S7).
    saved = HistoryQuestion(url + route, len(histories) > 1)
    basis = inquiry.basis(inquiry.attested(digests[-1]), Dated(), saved)
    # 6. Warn.
    return warned(inquiry, HistoryAnswer(**basis, url=url, periods=tuple(periods)), digests)


def _entries(inquiry: Inquiry, digests: list[Digest], url: str) -> list[PageEntry | None]:
    """U2: the URL's entry in each of these snapshots."""
    key, entries = page_key(url), []
    for start in range(0, len(digests), BATCH_SNAPSHOTS):
        batch = digests[start : start + BATCH_SNAPSHOTS]
        reply = inquiry.ask(f"log/{len(digests)}/history/{key.hex()}", first=start + 1, count=len(batch))
        for digest, proof in zip(batch, reply.binaries("trees", len(batch)), strict=False):
            entries.append(as_entry(look_up(open_paths(proof, digest.page_root, 1), key)))
    return entries
