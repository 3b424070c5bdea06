"""Every answer about every snapshot, after erasures and a new key, against a plain scan of the pages."""

import random
from io import BytesIO
from itertools import combinations

import pytest

from authcrawl.cli.in_process import serving
from authcrawl.fsck.audit import Audit
from authcrawl_protocol.entries import Outcome
from authcrawl_protocol.log.notes import VerifierKey
from authcrawl_protocol.query import parse_query
from authcrawl_server.importer import Importer
from authcrawl_store.contents import read_content
from authcrawl_store.database import Store
from authcrawl_store.export import export_bundle
from authcrawl_verifier import Verifier, check_evidence
from tests.support.collection import BASE, asset, erase, faults, rotate, seal, served
from tests.support.postings_reference import PlainPage
from tests.verifier.core.postings.test_random_sites import NAMES, random_query, random_text

PAGES = NAMES[:24]


class Model:
    """A folder, its mirror, and beside them each snapshot's pages as they were before any erasure."""

    def __init__(self, folder, chance):
        self.folder, self.mirror, self.chance = folder / "crawler", folder / "mirror", chance
        self.pages = {}  # by snapshot and URL
        self.erased = set()  # elements
        self._texts = []
        self._sent = 0

    def crawl(self):
        chance, changes, lists = self.chance, {}, {}
        for name in chance.sample(PAGES, chance.choice([1, 2, 4, 16]) if self.pages else 12):
            self._texts.append(text := random_text(chance))
            text = chance.choice([text, text, text, chance.choice(self._texts)])
            title, _, body = text.partition("\n")
            # Bodies that resemble each other are stored as deltas.
            markup = f"<title>{title}</title><!-- {list(range(99))} {chance.randrange(2)} -->{body}".encode()
            changes[name] = chance.choice([*[served(name, markup)] * 6, None, Outcome.FAILED])
            lists[name] = [asset(f"{n}.png", b"%d" % n * 50) for n in chance.sample(range(20), 2)]
        for name in set(PAGES) - changes.keys():
            changes[name] = (
                Outcome.SKIPPED if self.pages else served(name, f"<title>a</title>b {name}".encode())
            )
        seal(self.folder, changes, assets=lists)
        self._note()

    def erase(self):
        everything = {page.record.element(): page for pages in self.pages.values() for page in pages.values()}
        if self.chance.random() < 0.5:
            names, query = self.chance.sample(PAGES, 2), None
            gone = {element for element, page in everything.items() if page.record.url[len(BASE) :] in names}
        else:
            names, query = None, self.chance.choice(['"cd cd"', "é path:/0", "title:ab", "site type"])
            gone = {element for element, page in everything.items() if page.matches(parse_query(query).tree)}
        self.erased |= gone
        erase(self.folder, names, query)
        self._note()

    def rotate(self):
        rotate(self.folder)
        self._note()

    def _note(self):
        with Store.open(self.folder) as store, store.snapshot() as view:
            contents = (
                read_content(view.connection, each.element) for each in view.entries() if each.element
            )
            self.pages[view.number] = {each.record.url: PlainPage(*each) for each in contents}
        assert not self.erased & set(self.elements(view.number).values())
        if view.number == 1:
            self.key = VerifierKey.parse((self.folder / "public.key").read_text())
        if self.chance.random() < 0.4:
            self.send(self.mirror, self.chance.randint(0, self._sent))
            self._sent = view.number

    def send(self, target, since):
        with Store.open(self.folder) as store, store.engine.connect() as connection:
            export_bundle(connection, bundle := BytesIO(), since)
        with Store.open(target, writable=True) as store, store.transaction() as connection:
            Importer(BytesIO(bundle.getvalue()), self.key).apply(connection)

    def elements(self, number):
        return {url: page.record.element() for url, page in self.pages[number].items()}

    def matching(self, number, query):
        tree = parse_query(query).tree
        return {url for url, page in self.pages[number].items() if page.matches(tree)} - self.erased_in(
            number
        )

    def erased_in(self, *numbers):
        return {
            url for number in numbers for url, each in self.elements(number).items() if each in self.erased
        }


def erased_versions(answer):
    return {each.url for each in answer.erased if each.version}


def rows(folder, table):
    with Store.open(folder) as store, store.engine.connect() as connection:
        return connection.exec_driver_sql(f"SELECT * FROM {table} ORDER BY 1").all()


@pytest.mark.parametrize("seed", [0, *(pytest.param(each, marks=pytest.mark.slow) for each in (1, 2))])
def test_each_answer_is_that_of_a_plain_scan_without_the_erased_versions(tmp_path, seed):
    model = Model(tmp_path, chance := random.Random(seed))
    model.crawl()
    for step in chance.sample([model.crawl] * 7 + [model.erase] * 3 + [model.rotate], 11):
        step()
    assert model.erased and faults(model.folder) == ""
    model.send(model.mirror, model._sent)
    model.send(whole := tmp_path / "whole", 0)
    for copy in (model.mirror, whole):
        assert rows(copy, "segments") == rows(model.folder, "segments")
        assert {row.hash for row in rows(copy, "blobs")} <= {row.hash for row in rows(model.folder, "blobs")}
        with Store.open(copy) as store, store.engine.connect() as connection:
            assert list(Audit(connection, copy, model.key, None).faults()) == []

    numbers, key = list(model.pages), model.key.encode()
    with serving(whole, None, 60) as transport, Verifier(transport, key) as verifier:
        for query in (random_query(chance) for _ in range(5)):
            expected = {number: model.matching(number, query) for number in numbers}
            for number in numbers:
                answer = verifier.search(query, snapshot=number, scheme="postings")
                assert {hit.url for hit in answer.results} == expected[number], (query, number)
                assert erased_versions(answer) == model.erased_in(number)
                best = verifier.search(query, snapshot=number, top=2)
                assert best.results == answer.results[:2]
            answer = verifier.when(query)
            periods = [
                (page.url, each.first.number, each.last.number)
                for page in answer.pages
                for each in page.periods
            ]
            assert {
                n: {url for url, first, last in periods if first <= n <= last} for n in numbers
            } == expected
            assert erased_versions(answer) == model.erased_in(*numbers)
            assert check_evidence(answer.evidence(), key).pages == answer.pages
        for old, new in chance.sample(list(combinations(numbers, 2)), 15):
            answer, before, after = verifier.diff(old, new), model.elements(old), model.elements(new)
            changes = [each for each in answer.changes if each.kind != "status"]
            assert {each.url for each in changes} == {url for url, _ in before.items() ^ after.items()}
            erased = model.erased_in(old, new)
            assert erased_versions(answer) == erased
            for each in changes:
                assert (each.new_text is not None) == (each.kind == "changed" and each.url not in erased)
        for url in (BASE + name for name in PAGES):
            answer = verifier.history(url)
            for period in answer.periods:
                for number in range(period.first.number, period.last.number + 1):
                    element = model.elements(number).get(url)
                    assert period.status.version == (element and f"{element:064x}")
                    assert not element or (period.status.outcome == "erased") == (element in model.erased)
            assert erased_versions(answer) == model.erased_in(*numbers) & {url}
