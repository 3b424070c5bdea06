"""Records, texts, links and bodies: each is believed only when it hashes to what is already proved."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from http import HTTPStatus

from authcrawl_protocol.encoding import decode_text, unpack
from authcrawl_protocol.errors import Declined, Rejected
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.records import Record, hash_body, hash_links, hash_text
from authcrawl_protocol.wire import decode_record
from authcrawl_verifier.core.inquiry import Inquiry
from authcrawl_verifier.core.replies import batches, if_served


class Contents:
    """The contents of page versions, by their elements. Each is fetched once, when it is first needed.

    They go by their hashes, so `number` only names the route, which any snapshot that has them would serve.
    """

    def __init__(self, inquiry: Inquiry, number: int, known: Mapping[int, Record] | None = None) -> None:
        self._inquiry = inquiry
        self._route = f"snapshots/{number}"
        self.known_records = dict(known or {})
        self._texts: dict[int, str] = {}

    def records(self, elements: Iterable[int]) -> dict[int, Record]:
        wanted = list(elements)
        for batch in batches(each for each in wanted if each not in self.known_records):
            self.known_records |= check_records(self._ask("records", batch), batch)
        return {element: self.known_records[element] for element in wanted}

    def texts(self, elements: Sequence[int]) -> dict[int, str]:
        missing = self.records(each for each in elements if each not in self._texts)
        for batch in batches(missing, lambda element: missing[element].token_count):
            texts = self._ask("texts", batch).texts("texts", len(batch))
            for element, text in zip(batch, texts, strict=False):
                if hash_text(text) != missing[element].text_hash:  # R2
                    raise Rejected(f"the text of {missing[element].url} is not what the crawler signed")
                self._texts[element] = text
        return {element: self._texts[element] for element in elements}

    def links(self, element: int) -> tuple[str, ...]:
        reply = self._inquiry.ask(f"{self._route}/links/{element:064x}")
        return _checked_links(reply.texts("links"), self.records([element])[element])

    def links_of_many(self, elements: Iterable[int]) -> dict[int, tuple[str, ...]]:
        what, records = "a list of links", self.records(elements)
        found: dict[int, tuple[str, ...]] = {}
        for batch in batches(records, lambda element: records[element].token_count):
            if not (reply := if_served(partial(self._ask, "links", batch))):
                # An older server gives one page's links at a time.
                found |= {element: self.links(element) for element in batch}
                continue
            for element, packed in zip(batch, reply.binaries("links", len(batch)), strict=False):
                links = [decode_text(link, what) for link in unpack(packed, what)]
                found[element] = _checked_links(links, records[element])
        return found

    def body(self, body_hash: bytes) -> bytes:
        body = self._inquiry.ask(f"{self._route}/bodies/{body_hash.hex()}").binary("body")
        if hash_body(body) != body_hash:  # R4
            raise Rejected("the page's original bytes are not what the crawler signed")
        return body

    def bodies(self, hashes: Iterable[bytes], at_once: int) -> dict[bytes, bytes]:
        """Assets, or lists of them. Their sizes are not signed, so a batch that is too large is halved."""
        wanted, found = list(dict.fromkeys(hashes)), dict[bytes, bytes]()
        for start in range(0, len(wanted), at_once):
            batch = wanted[start : start + at_once]
            try:
                reply = self._inquiry.ask(f"{self._route}/bodies", hashes=",".join(map(bytes.hex, batch)))
            except Declined as error:
                if error.status != HTTPStatus.UNPROCESSABLE_ENTITY or len(batch) == 1:
                    raise
                found |= self.bodies(batch, len(batch) // 2)
                continue
            bodies = reply.binaries("bodies", len(batch))
            if list(map(hash_body, bodies)) != batch:  # A1
                raise Rejected("an asset, or a page's list of assets, is not what the crawler signed")
            found.update(zip(batch, bodies, strict=True))
        return found

    def _ask(self, name: str, elements: Sequence[int]) -> Fields:
        in_hex = ",".join(f"{element:064x}" for element in elements)
        return self._inquiry.ask(f"{self._route}/{name}", elements=in_hex)


def check_records(reply: Fields, elements: Sequence[int]) -> dict[int, Record]:
    records = [decode_record(fields) for fields in reply.objects("records", len(elements))]
    if any(record.element() != element for record, element in zip(records, elements, strict=False)):  # R1
        raise Rejected("a result's URL, title or other details are not what the crawler signed")
    return dict(zip(elements, records, strict=False))


def _checked_links(links: list[str], record: Record) -> tuple[str, ...]:
    if hash_links(links) != record.links_hash:  # R3
        raise Rejected(f"the links of {record.url} are not what the crawler signed")
    return tuple(links)
