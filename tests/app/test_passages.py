"""Both verifiers give the very same passages, doubts and marks."""

import base64
import json
from random import Random
from types import SimpleNamespace
from unittest.mock import patch

import pytest

from authcrawl_verifier import Rejected, Verifier, check_evidence
from authcrawl_verifier.core.procedures import search, when
from authcrawl_verifier.core.verdicts import Listing
from authcrawl_verifier.quoting.marked_text import in_words
from tests.support.changing_site import seal_with
from tests.support.commands import run, serving
from tests.support.doubtful_site import CLAUSE, DOUBTFUL, build_doubtful
from tests.support.sites import Site, html
from tests.verifier.test_snippets import drawn, quoted

_CHECK = """async ([encoded, key, listing]) => {
    const checked = await authcrawl.check(Uint8Array.fromBase64(encoded), {key}, listing ?? undefined)
        .catch(error => ({rule: error.rule ?? error.stack}));
    const {answer, warnings, rule} = checked;
    return JSON.stringify({answer, rule, warnings: warnings?.map(each => each.text)});
}"""
_QUOTE = """cases => JSON.stringify(JSON.parse(cases).map(each => {
    const [text, query, mediaType, keepsMarks, repeated] = each;
    const {PageText, parseQuery, quotation, markedLines} = authcrawl;
    const [page, {tree}] = [new PageText(text, {title: "a b", mediaType}, keepsMarks), parseQuery(query)];
    const lines = markedLines(text, tree, keepsMarks).map(line => line.pieces);
    return {...quotation(page, tree, new Set(repeated)), lines};
}))"""
WORDS = [
    "a",
    "b",
    "Cat",
    "cafe\u0301",
    "東京",
    "京都。",
    "𠮷",
    "𝐚",
    "😀",
    "ß",
    "ﬁn",
    "か\u3099",
    "\u1112\u1161\u11ab",
]
WORDS += ["x\u00ady", "\u0651", "end.", "so:", "⧵⟦", "⧵⧵", "½", "™", "ไม่", "\r", "\u2028", "w" * 30]
QUERIES = [
    "a",
    "cat cafe",
    '"a b"',
    '"b a cat"',
    "東京",
    "京東",
    "𠮷 NEAR/3 a",
    '"a b" NEAR/9 cat',
    "ca* ss fin",
    "が 한",
]
QUERIES += [
    "a NEAR/5 a",
    "NOT zebra",
    "(xy -cat) OR end",
    "title:a so",
    "(𠮷 path:/x) OR NOT (NOT b OR NOT so)",
]


@pytest.fixture(scope="module")
def site(_opened, tmp_path_factory):
    build_doubtful(directory := tmp_path_factory.mktemp("doubtful"))
    key = (directory / "public.key").read_text().strip()
    with serving(directory) as url, Verifier(url, key) as verifier:
        yield SimpleNamespace(key=key, search=verifier.search, when=verifier.when)


def in_browser(checker, evidence, key, listing=None):
    return json.loads(checker.page.evaluate(_CHECK, [base64.b64encode(evidence).decode(), key, listing]))


def as_json(value):
    return json.loads(json.dumps(value))


def assert_same_hits(theirs, ours):
    keys = ("url", "score", "snippet", "doubts", "partly_read")
    assert (theirs["answer"]["count"], theirs["answer"]["offset"]) == (ours.count, ours.offset)
    assert [[hit[key] for key in keys] for hit in theirs["answer"]["results"]] == as_json(
        [[getattr(hit, key) for key in keys] for hit in ours.results]
    )


def assert_agreed(checker, evidence, key):
    def edge(each):
        return each and {
            "source": each.status and each.status.source,
            "absent": bool(each.status) and each.proves_absence,
        }

    def spans(items, *keys):
        return [
            {"first": each.first.number, "last": each.last.number} | {key: getattr(each, key) for key in keys}
            for each in items
        ]

    ours, theirs = check_evidence(evidence, key), in_browser(checker, evidence, key)
    assert theirs["warnings"] == list(ours.warnings)
    if theirs["answer"]["kind"] == "search":
        assert_same_hits(theirs, ours)
        return ours
    for page, other in zip(ours.pages, theirs["answer"]["pages"], strict=True):
        assert other["stretches"] == spans(page.stretches, "kind")
        for period, same in zip(page.periods, other["periods"], strict=True):
            assert same["passages"] == as_json(spans(period.passages, "snippet", "doubts"))
            assert same["seen_in_first"] == period.seen_in_first
            assert same["last_seen"] == (period.last_seen and period.last_seen.number)
            for side in ("before", "after"):
                assert edge(getattr(period, side)) == (
                    same[side] and {key: same[side][key] for key in ("source", "absent")}
                )
    return ours


@pytest.mark.parametrize(
    "query",
    [
        *(query for query, _ in DOUBTFUL.values()),
        CLAUSE,
        "harbour",
        '"water is safe"',
        "minutes -full",
        "NOT harbour",
        "minutes -title:a",
        "minutes -link:a.org",
    ],
)
def test_sealed_pages_get_the_same_passages_and_warnings(checker, site, query):
    for answer in (*(site.search(query, snapshot=number) for number in (2, 4)), site.when(query)):
        for passages in (True, False):
            assert_agreed(checker, answer.evidence(passages=passages), site.key)


def test_a_crawled_page_has_each_doubt_in_both(checker, tmp_path):
    with Site({"/": html("<p>".join(body for _, body in DOUBTFUL.values()), "Terms")}) as web:
        run("authcrawl", "crawl", f"{web.url}/", "--dir", tmp_path)
    key = (tmp_path / "public.key").read_text().strip()
    with serving(tmp_path) as url, Verifier(url, key) as verifier:
        for doubt, (query, _) in DOUBTFUL.items():
            answer = assert_agreed(checker, verifier.search(query).evidence(passages=True), key)
            assert answer.warning_codes == (f"match_{doubt}",)


@pytest.mark.parametrize(("procedure", "options"), [(search, {"snapshot": 2}), (when, {})])
def test_evidence_without_the_lookups_of_partly_read_pages(checker, site, procedure, options):
    with patch.object(procedure, "unread_parts_matter", return_value=False):
        evidence = (site.search if procedure is search else site.when)("-harbour", **options).evidence()
    assert "partly_read_unchecked" in assert_agreed(checker, evidence, site.key).warning_codes


@pytest.mark.parametrize("kind", ["search", "when"])
def test_a_text_may_be_missing_but_not_wrong(checker, site, kind):
    evidence = json.loads(getattr(site, kind)("harbour").evidence(passages=True))
    path = next(path for path in evidence["replies"] if "/texts" in path)
    texts = json.loads(evidence["replies"].pop(path))["texts"]

    def with_texts(texts):
        replies = evidence["replies"] | {path.rpartition(",")[0]: json.dumps({"texts": texts})}
        return json.dumps(evidence | {"replies": replies}).encode()

    assert "passages_missing" in assert_agreed(checker, with_texts(texts[:-1]), site.key).warning_codes
    wrong = with_texts([*texts[:-2], "Harbour"])
    assert in_browser(checker, wrong, site.key) == {"rule": "R2"}
    with pytest.raises(Rejected):
        check_evidence(wrong, site.key)


def test_a_listing_needs_no_more_than_its_own_evidence(checker, tmp_path):
    """The pages outnumber the records that come with a proof, and tie across segments."""
    seal_with(tmp_path, {f"p/{n}": f"Page\n{'all ' * (1 + n % 2)}{n}" for n in range(260)})
    seal_with(tmp_path, {f"p/{n}": (f"Page\nall {n}x", {"flaw": "cut"}) for n in range(0, 260, 26)})
    key = (tmp_path / "public.key").read_text().strip()
    with serving(tmp_path) as url, Verifier(url, key) as verifier:
        for scheme, offset in [("postings", 0), ("postings", 125), ("postings", 255), ("compact", 200)]:
            live = verifier.search("all -none", scheme=scheme, offset=offset, limit=10, snippets=True)
            evidence = live._evidence(Listing(offset, 10, True))
            theirs = in_browser(checker, evidence, key, {"offset": offset, "limit": 10})
            assert_same_hits(theirs, live)
            assert theirs["warnings"] == list(live.warnings)
            assert "rule" in in_browser(checker, evidence, key)


def random_text(random):
    def words():
        vocabulary = random.sample(WORDS, random.randrange(1, len(WORDS)))
        return random.choice([" ", " ", ""]).join(
            random.choices(vocabulary, k=random.choice([1, 2, 4, 9, 40, 300]))
        )

    def cell():
        forms = ["{}", "{}", "{}", "⟦{}⟧", "⦃{}⦄", "⦃⟦{}⟧⦄", "{} ↵", "⟧{}⟦"]
        return " ".join(random.choice(forms).format(words()) for _ in range(random.randrange(1, 3)))

    def line():
        return random.choice(
            [cell, cell, lambda: f"┆ {cell()} 𠮷 ┆ a {cell()} ┆", lambda: f"≈ {words()}", lambda: "a b", str]
        )()

    return "\n".join(line() for _ in range(random.randrange(7)))


def test_random_marked_texts_get_the_same_passages(checker):
    random, cases = Random(3), []
    for _ in range(1_000):
        text, media_type = random_text(random), random.choice(["text/html", "application/pdf"])
        repeated = [line for line in text.split("\n") if random.random() < 0.2]
        cases.append((text, random.choice(QUERIES), media_type, random.random() < 0.8, repeated))
    doubts = set()
    for case, theirs in zip(cases, json.loads(checker.page.evaluate(_QUOTE, json.dumps(cases))), strict=True):
        text, query, media_type, keeps_marks, repeated = case
        ours = quoted(text, query, "a b", media_type, keeps_marks, set(repeated))
        assert [theirs["snippet"], theirs["doubts"]] == as_json(ours), case
        whole = "\n".join("".join(piece for piece, _ in line) for line in theirs["lines"])
        assert whole == (in_words(text) if keeps_marks else text)
        doubts.update(ours.doubts)
    assert doubts == DOUBTFUL.keys()


def test_a_whole_text_shows_its_matches_also_across_lines(checker):
    text = "😀 No ⟦lead⟧,\n⧵⟦ Pipes! 東京\n\nlead"
    (found,) = json.loads(
        checker.page.evaluate(_QUOTE, json.dumps([(text, '"no lead pipes" 京', "", True, [])]))
    )
    assert list(map(drawn, found["lines"])) == [
        "😀 [No ]⟦struck out: [lead⟧,]",
        "⧵⟦ [Pipes]! 東[京]",
        "",
        "lead",
    ]
