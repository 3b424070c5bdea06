"""Builder, prover and checks together, against the plain reference."""

import random

import pytest

from authcrawl_protocol.encoding import encode_base64, pack
from authcrawl_protocol.entries import Outcome
from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.query import parse_query
from authcrawl_protocol.wire import encode_record
from authcrawl_store.segments import builder
from authcrawl_verifier.core.postings.ranges import check_range
from authcrawl_verifier.core.postings.search import check_neighbours
from tests.support.postings_history import History
from tests.support.postings_reference import ascending

LONG = "x" * 130
WORDS = [
    "a",
    "b",
    "ab",
    "abc",
    "cd",
    "東",
    "京",
    "都",
    "é",
    "site",
    "type",
    LONG,
    LONG + "y",
    "rare",
    "rarer",
]
WEIGHTS = [30, 20, 10, 6, 6, 8, 8, 4, 2, 1, 1, 0.5, 0.5, 0.3, 0.1]
PREFIXES = ["ab*", "abc*", "ra*", "si*", "ty*", "zz*", "x" * 63 + "*"]
FIELDS = ["path:/0", "path:/1", "path:/", "type:html", "type:pdf", "site:example.org"]
NAMES = [f"{number % 3}/{number}" for number in range(420)]


def random_text(chance):
    def words(most):
        return " ".join(chance.choices(WORDS, WEIGHTS, k=chance.randint(1, most)))

    # Many pages are alike, so that scores tie within and between segments.
    if chance.random() < 0.3:
        return chance.choice(["a\nb", "b\na b", "東 京\ncd"])
    return f"{words(3)}\n{words(chance.choice([4, 12, 12, 300]))}\n{words(4)}"


def random_steps(chance):
    first = {name: random_text(chance) for name in NAMES}
    yield first
    for count in (40, 12, 3, 0, 1, 4, 30, 260, 2):
        # A page is edited, returns to its first version, goes, or cannot be fetched and turns stale.
        yield {
            name: chance.choice([random_text(chance), random_text(chance), first[name], None, Outcome.FAILED])
            for name in chance.sample(NAMES, count)
        }


def random_query(chance, depth=2):
    kind = chance.choice(["AND", "OR", "NOT", "atom", "atom"]) if depth else "atom"
    if kind == "NOT":
        return f"NOT {random_query(chance, depth - 1)}"
    if kind != "atom":
        return f"({f' {kind} '.join(random_query(chance, depth - 1) for _ in range(chance.randint(2, 3)))})"
    field = chance.choice(["", "", "", "title:"])

    def words():
        chosen = chance.choices([*WORDS, "absent"], [*WEIGHTS, 1], k=chance.choice([1, 1, 2, 2, 3, 4]))
        return f'{field}"{" ".join(chosen)}"'

    near = f"({words()} NEAR/{chance.choice([0, 1, 3, 200])} {words()})"
    rare = field + chance.choice(WORDS)
    return chance.choice(
        [words(), words(), rare, near, field + chance.choice(PREFIXES), chance.choice(FIELDS)]
    )


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        # So that segments are merged from several runs, as large ones are.
        patch.setattr(builder, "RUN_TOKENS", 4000)
        with History(tmp_path_factory.mktemp("history"), random_steps(random.Random(1))) as history:
            yield history


def test_every_signed_root_is_that_of_the_documented_format_and_merge_policy(history):
    for number, digest in history.digests.items():
        assert digest.postings_root == history.manifest(number).root, number
    segments = [len(history.manifest(number).dead) for number in history.digests]
    assert max(segments) >= 4
    assert segments[-2] == 1


def test_a_search_gives_the_pages_and_the_order_of_a_plain_scan(history):
    chance = random.Random(2)
    cut_short = 0
    for _ in range(150):
        number, query = chance.choice([1, 4, 6, 7, 10]), random_query(chance)
        expected = history.expected(number, query)
        whole = history.check(number, query, None, history.reply(number, query))
        assert (whole.count, whole.complete) == (len(expected), True), query
        start = chance.choice([0, chance.randint(0, len(expected) + 1)])
        stop = chance.choice([None, start, start + 3, start + 40])
        assert history.results(whole, start, stop) == expected[start:stop], query
        top = chance.choice([1, 2, 10, 30, max(1, len(expected)), max(1, len(expected) - 1)])
        best = history.check(number, query, top, history.reply(number, query, top))
        assert (history.results(best), best.complete) == (expected[:top], len(expected) <= top), query
        cut_short += not best.complete
    assert cut_short > 60


def test_whatever_nodes_and_pages_a_server_leaves_out_no_other_answer_verifies(history):
    chance, number = random.Random(3), 6
    manifest = history.manifest(number)
    verdicts = []
    for _ in range(150):
        query, top = random_query(chance, 1), chance.choice([None, 1, 3, 10])
        expected = history.expected(number, query)
        share = chance.choice([0.02, 0.2])
        # Without its part of the dictionary, every answer would fail alike.
        nodes = [
            node
            for segment in manifest.dead
            for node in segment.nodes
            if node[0] in b"DE" or chance.random() > share
        ]
        urls = {url for url, _ in expected[: top and top + 6] if chance.random() > share / 4}
        opened = {
            segment: [at for at, page in enumerate(segment.pages) if page.url in urls]
            for segment in manifest.dead
        }
        pages = [segment.pages[at] for segment, numbers in opened.items() for at in numbers]
        tables = (
            part
            for each, numbers in opened.items()
            for part in (ascending(numbers), each.table_proof(numbers))
        )
        reply = {
            "nodes": encode_base64(pack(manifest.nodes + nodes)),
            "tables": encode_base64(pack(tables)),
            "elements": encode_base64(b"".join(page.element.to_bytes(32) for page in pages)),
            "records": list({page.element: encode_record(page.record) for page in pages}.values()),
            "terms": history.reply(number, query, 1)["terms"],
        }
        try:
            ranking = history.check(number, query, top, reply)
        except Rejected:
            verdicts.append(False)
            continue
        verdicts.append(True)
        assert history.results(ranking) == expected[:top], query
        assert ranking.complete == (ranking.count == len(expected)), query
    assert 30 < sum(verdicts) < 120


def test_a_range_gives_what_one_search_for_each_snapshot_gives(history):
    chance = random.Random(4)
    for _ in range(20):
        first, query = chance.randint(1, 6), random_query(chance)
        numbers = range(first, chance.randint(first, 10) + 1)
        reply = Fields(history.range_reply(numbers, query), "the reply")
        found = check_range(
            [history.digests[number] for number in numbers], parse_query(query), reply
        ).matches
        tree = parse_query(query).tree
        matched = {(page.element, n) for n in numbers for page in history.pages(n) if page.matches(tree)}
        assert sorted((each, n) for each, start, last in found for n in range(start, last + 1)) == sorted(
            matched
        )
        assert not any((element, last + 1) in matched for element, _, last in found)


@pytest.mark.parametrize("word", ["0", "abb", "cd", "rard", "東東東", "龠"])
def test_neighbours_are_the_nearest_words_that_live_pages_have(history, word):
    reply = Fields(history.neighbours_reply(1, word), "the reply")
    pages = history.pages(1)
    words = sorted({each for page in pages for each in page.words[False]})
    nearest = [each for each in words if each < word][-4:] + [each for each in words if each >= word][:4]
    expected = [
        (each[:63], sum(each in page.words[False] for page in pages)) for each in nearest if each != word
    ]
    found = check_neighbours(history.digests[1], word, reply)
    assert sorted((each[:63], count) for each, count in found) == sorted(expected)
