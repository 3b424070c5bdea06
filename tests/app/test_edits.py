"""Both verifiers show the same items for a diff."""

import base64
import json
import time
from random import Random

import pytest

from authcrawl_verifier import check_evidence
from authcrawl_verifier.presentation.changes import compared_lines, diff_items
from tests.app.archive import Folder
from tests.support.changing_site import build_changing_site
from tests.support.edited_pages import filters, items_of, large_site
from tests.support.upgraded_site import build_upgraded

_OF_EVIDENCE = """async ([encoded, key]) => {
    const {answer, digests} = await authcrawl.check(Uint8Array.fromBase64(encoded), {key});
    return JSON.stringify(await authcrawl.diffItems(answer, digests));
}"""
_OF_TEXTS = """async given => {
    const [pages, filters] = JSON.parse(given), status = {outcome: "indexed"};
    const common = {before: status, after: status, links_added: [], links_removed: []};
    const changed = Object.entries(pages).map(([url, texts]) => ({url, texts, ...common}));
    const others = "added removed status bytes_only reread pictures other_assets screenshots".split(" ");
    const answer = {changed, ...Object.fromEntries(others.map(kind => [kind, []]))};
    return JSON.stringify(await authcrawl.diffItems(answer, filters.map(filter => ({filter}))));
}"""
_COMPARED = "given => JSON.stringify(JSON.parse(given).map(each => authcrawl.comparedLines(...each)))"

WORDS = [
    *[
        "the",
        "fee",
        "is",
        "never",
        "Yes",
        "No",
        "March",
        "May",
        "$12.50",
        "-5%",
        "1 000",
        "10:30",
        "2025",
        "٣,٥",
    ],
    *[
        "東京",
        "都。",
        "𠮷野家",
        "😀",
        "𝒜𝒷",
        "ｚ",
        "a\u00a0b",
        "x\u2028y",
        "İ",
        "ſ",
        "\x85",
        "é",
        "|",
        "©",
        "☑ Monthly",
    ],
    *[
        "⟦not⟧",
        "⦃a draft⦄",
        "⦃⟦old 𠮷⟧⦄",
        "⧵⟦",
        "⧵⧵",
        "⧵┆",
        "↵",
        "3 hours ago",
        "Just now",
        "5m ago",
        "$&",
        "{row}",
    ],
]


def as_data(lines):
    return [{"kind": kind, "pieces": list(map(list, pieces))} for kind, pieces in lines]


def listed(items):
    return [
        item._asdict() | {"urls": list(item.urls), "lines": as_data(item.lines), "assets": list(item.assets)}
        for item in items
    ]


def random_site(random):
    def words(most=8):
        return " ".join(random.choices(WORDS, k=random.randint(1, most)))

    def line():
        cells = [random.choice(["", "⇠", "⇡", "▧", "Yes", words(2), words(20)]) for _ in range(3)]
        edge = random.choice("┃┆┆┆")
        row = " ".join(filter(None, [edge, *(part for cell in cells for part in (cell, edge))]))
        clause = f"{random.randint(1, 4)}. {words()}"
        return random.choice([row, row, row, clause, clause, words(), words(1), f"⦃{words(150)}⦄"])

    def edited(lines):
        lines = list(lines)
        for _ in range(random.randrange(4)):
            at, other = random.randrange(len(lines)), random.randrange(len(lines))
            parts = lines[at].split(" ")
            parts[random.randrange(len(parts))] = words(2)
            match random.randrange(7):
                case 0:
                    lines.insert(at, random.choice([line(), *stock]))
                case 1:
                    lines.insert(other, lines.pop(at))
                case 2:
                    lines = [each.replace("3 hours", "4 hours").replace("2. ", "3. ") for each in lines]
                case 3:
                    del lines[max(at, 1) : other]
                case _:
                    lines[at] = " ".join(parts)
        return lines

    stock, footer = [line() for _ in range(5)], words(4)
    boxes, pages = (stock, edited(stock)), {}
    for n in range(8):
        title, own = words(3), [random.choice([line(), *stock]) for _ in range(random.randint(1, 12))]
        pages[f"p{n}"] = [
            "\n".join([title, *lines, *box, f"{title} {footer} {year}", *(f"≈ {each}" for each in lines[:2])])
            for lines, box, year in zip(
                (own, edited(own)), boxes, (2025, random.choice([2025, 2026, 2026])), strict=True
            )
        ]
    return pages


def in_browser(checker, pages, *have_marks):
    return json.loads(checker.page.evaluate(_OF_TEXTS, json.dumps([pages, filters(*have_marks)])))


@pytest.mark.parametrize("have_marks", [(True, True), (False, True), (True, False), (False, False)])
def test_random_sites_give_the_same_items(checker, have_marks):
    kinds = set()
    for seed in range(150):
        pages = random_site(Random(seed))
        items = listed(items_of(pages, *have_marks))
        assert in_browser(checker, pages, *have_marks) == items, seed
        kinds |= {line["kind"] for item in items for line in item["lines"]} | {item["kind"] for item in items}
    assert kinds >= {
        "changed",
        "shared",
        "shifted",
        "remark",
        "place",
        "same",
        "old",
        "new",
        "moved",
        "break",
    }


def test_one_page_gives_the_same_lines(checker):
    random = Random(0)
    links = [f"https://example.org/{name}" for name in ("a", "v1.pdf", "v2.pdf", "ｚ", "😀", "⟦")]
    cases = [
        [*texts, random.sample(links, 3), random.sample(links, 3), random.random() < 0.8, True]
        for _ in range(10)
        for texts in [*random_site(random).values(), ["", "New"], ["Same", "Same"], ["Cut", "⟦Cut⟧"]]
    ]
    theirs = json.loads(checker.page.evaluate(_COMPARED, json.dumps(cases)))
    assert theirs == [as_data(compared_lines(*each)) for each in cases]


def test_real_evidence_gives_the_same_items(checker, archive, tmp_path):
    build_changing_site(tmp_path / "changing")
    build_upgraded(tmp_path / "upgraded")
    kinds = set()
    for folder, last in (
        (archive, 3),
        (Folder(tmp_path / "changing"), 6),
        (Folder(tmp_path / "upgraded"), 4),
    ):
        for old, new in [*((n, n + 1) for n in range(1, last)), (1, last), (last, 1)]:
            evidence = folder.saved("diff", old, new)
            theirs = checker.page.evaluate(_OF_EVIDENCE, [base64.b64encode(evidence).decode(), folder.key])
            items = diff_items(check_evidence(evidence, folder.key))
            assert json.loads(theirs) == listed(items)
            kinds |= {item.kind for item in items}
    assert kinds >= {"changed", "added", "removed", "bytes", "status", "reread"}


def test_many_changed_pages_take_seconds(checker):
    pages, start = large_site(3000), time.monotonic()
    items = listed(items_of(pages))
    assert in_browser(checker, pages, True, True) == items
    assert len(items) == len(pages) + 1 and time.monotonic() - start < 60
