"""A1 to A8 in the page: it agrees with Python, and no asset can be swapped, dropped or quietly withheld."""

import json
from base64 import b64decode, b64encode
from dataclasses import replace
from random import Random
from unittest.mock import patch

import pytest

from authcrawl.filters.rendered import View, encode_rendering
from authcrawl.filters.spec import FilterSpec
from authcrawl.filters.types import Document
from authcrawl.index.observations import Fetched
from authcrawl_protocol.assets import Kind
from authcrawl_protocol.entries import Outcome, Source
from tests.app.altering import pack, unpack
from tests.app.archive import Folder
from tests.support.collection import BASE, TextReader, asset, full_crawl, seal, served
from tests.support.pictured_site import BLUE, GREEN, RED

QUESTIONS = {
    "diff": ["diff", 2, 3],
    "history": ["history", BASE + "report"],
    "look": ["page", BASE + "report", "--snapshot", 3, "--look"],
}


@pytest.fixture(scope="module")
def saved(pictured):
    """In each, the report's chart is blue, where it was red before."""
    return {
        name: pictured.saved(*words, *[pictured.folder / "look.html"] * (name == "look"))
        for name, words in QUESTIONS.items()
    }


def with_bodies(file, change):
    """The evidence, with `change` applied to each body and each list in it."""
    evidence = json.loads(file)
    for path, text in evidence["replies"].items():
        if "bodies" in (reply := json.loads(text)):
            changed = [b64encode(change(b64decode(body))).decode() for body in reply["bodies"]]
            evidence["replies"][path] = json.dumps({"bodies": changed})
    return evidence


def without(file, is_withheld):
    evidence = json.loads(file)
    kept = {path: text for path, text in evidence["replies"].items() if not is_withheld(path, text)}
    assert len(kept) < len(evidence["replies"])
    return evidence | {"replies": kept}


def is_list(body):
    return b"chart.png" in body and b"site.css" in body


FORGERIES = {
    "another page's picture": lambda body: GREEN if body == BLUE else body,
    "another snapshot's picture": lambda body: RED if body == BLUE else body,
    "a list without its chart": lambda body: (
        pack(each for each in unpack(body) if b"chart.png" not in each) if is_list(body) else body
    ),
}
WITHHELD = {
    "proofs": lambda path, _: "/assets" in path,
    "lists": lambda _, text: any(is_list(b64decode(each)) for each in json.loads(text).get("bodies", ())),
}


@pytest.mark.parametrize("question", QUESTIONS)
def test_a1_a_swapped_asset_or_a_dropped_entry_is_rejected(checker, pictured, saved, question):
    assert checker.agreed(with_bodies(saved[question], bytes), key=pictured.key)["answer"]
    for name, change in FORGERIES.items():
        outcome = checker.agreed(with_bodies(saved[question], change), key=pictured.key)
        assert outcome["verdict"].startswith("Rejected: "), name
        assert "not what the crawler signed" in outcome["remark"], name


@pytest.mark.parametrize("part", WITHHELD)
def test_a7_withheld_assets_are_not_compared_and_give_no_look(checker, pictured, saved, part):
    diff, history, look = (
        checker.agreed(without(saved[name], WITHHELD[part]), key=pictured.key) for name in QUESTIONS
    )
    for outcome in (diff, history):
        assert "pictures were not compared" in outcome["verdict"]
        assert "assets_missing" in outcome["codes"]
        assert "chart.png" not in outcome["shown"]
    assert look["verdict"].startswith("Rejected: ")


def test_a4_a_picture_whose_bytes_are_withheld_is_still_named(checker, pictured, saved):
    evidence = without(saved["diff"], lambda _, text: b64encode(BLUE).decode() in text)
    outcome = checker.agreed(evidence, key=pictured.key)
    assert "1 with changed pictures" in outcome["verdict"]
    assert f"Picture changed: {BASE}chart.png" in outcome["shown"]
    assert not checker.page.locator("#result img").count()


@pytest.mark.parametrize(("ocr", "code"), [((), "pictures_not_read"), (("eng",), "pictures_partly_read")])
def test_a8_an_absence_says_which_pictures_were_not_read(checker, tmp_path, ocr, code):
    with patch.object(TextReader, "spec", FilterSpec(ocr=ocr)):
        seal(tmp_path / "data", {"a": "A\nText"}, full_crawl(), assets={"a": [asset("lost.png", None)]})
    folder = Folder(tmp_path / "data")
    outcome = checker.agreed(folder.saved("search", "arsenic"), key=folder.key)
    assert code in outcome["codes"]
    assert ("words in pictures were not read" in outcome["verdict"]) == (not ocr)


def random_asset(random):
    kind = random.choice([Kind.PICTURE] * 5 + list(Kind))
    name = random.choice(["data:", *"abcde"])
    fields = {"counts": kind is Kind.PICTURE and random.random() < 0.8}
    if random.random() < 0.25:
        unnamed = {"url": ""} if random.random() < 0.4 else {}
        entry, _ = asset(name, None, kind, status=random.choice([404, 503]), **fields)
        return replace(entry, **unnamed), None
    return asset(name, random.choice("pqrstu").encode(), kind, **fields)


def build_random_site(folder, random, snapshots):
    """Lists are edited and shuffled, and pages change, fail and go, under two filters."""
    lists = {name: [random_asset(random) for _ in range(6)] for name in "vwxyz"}
    for number in range(1, snapshots + 1):
        pages, listed = {}, {}
        for name, entries in lists.items():
            for _ in range(random.randrange(3)):
                at = random.randrange(len(entries) + 1)
                entries[at : at + random.randrange(2)] = [random_asset(random)] * random.randrange(3)
            if random.random() < 0.2:
                random.shuffle(entries)
            text, nonce, shot = (random.choice("aaab") for _ in range(3))
            body = f"<title>{name}</title><p>{text}<p class=aside>aside<!-- {nonce} -->".encode()
            pages[name] = random.choice([None, Outcome.FAILED, *[(body, shot.encode())] * 8])
            if isinstance(pages[name], tuple) and random.random() < 0.9:
                listed[name] = list(entries)
        with patch.object(TextReader, "spec", FilterSpec(exclude=(".aside",) * (number % 4 > 1))):
            for name, page in pages.items():
                if isinstance(page, tuple):
                    pages[name] = served(name, page[0], screenshot=page[1])
            seal(folder, pages, full_crawl(), assets=None if number == 5 else listed)


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 3))])
def test_a3_both_find_the_same_pairs_in_random_lists(checker, tmp_path, seed):
    build_random_site(tmp_path / "data", Random(seed), 8)
    folder = Folder(tmp_path / "data")
    questions = [["diff", *pair] for pair in ((1, 2), (2, 3), (3, 1), (4, 5), (6, 7), (1, 8))]
    questions += [["history", BASE + name] for name in "vwxyz"]
    verdicts = [checker.agreed(folder.saved(*each), key=folder.key)["verdict"] for each in questions]
    assert sum("changed pictures" in each or "pictures changed" in each for each in verdicts) > 5


def test_a2_an_imported_page_is_drawn_from_its_body(checker, tmp_path):
    rendering = encode_rendering([View("", "What a browser showed")], (), ())
    page = Document(
        BASE + "old", b"<title>Old</title><p class=served>As it was served", "text/html", rendering
    )
    seal(tmp_path / "archive", {"old": Fetched(page, TextReader().read(page), Source.ARCHIVE)})
    folder, look = Folder(tmp_path / "archive"), tmp_path / "look.html"

    evidence = folder.saved("page", BASE + "old", "--look", look)

    assert '<p class="served">As it was served' in look.read_text()
    assert checker.agreed(evidence, key=folder.key)["answer"]
