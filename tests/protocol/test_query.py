import contextlib
import random
from itertools import product

import pytest

from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.query import parse_query
from authcrawl_protocol.query.conjunctions import MAX_PHRASE_TERMS
from authcrawl_protocol.query.tree import spans
from authcrawl_protocol.text.terms import ALL_PAGES, page_terms


class Page:
    def __init__(self, text, title="", host="example.org"):
        self.title, self.text, self.host = title, f"{title}\n{text}", host
        self.terms = page_terms(f"https://{host}/", title, "text/html", self.text, ())[0].keys()

    def matches(self, query):
        """As the verifier decides it: by terms first, then by phrases, shown only what they need."""
        return any(
            one.wanted <= self.terms
            and one.unwanted.isdisjoint(self.terms)
            and (not one.has_phrases or one.accepts(self.title, self.text if one.needs_text else ""))
            for one in query.conjunctions
        )


def shape(query):
    return [(set(one.wanted), set(one.unwanted), one.has_phrases) for one in parse_query(query).conjunctions]


@pytest.mark.parametrize(
    ("query", "understood"),
    [
        ("Hard\u3000DISK\n", "hard AND disk"),
        ("a b OR c AND NOT d", "(a AND b) OR (c AND NOT d)"),
        ("a -(b OR c) -title:d", "a AND NOT (b OR c) AND NOT title:d"),
        ("NOT(a)AND(b)OR（c d）", "(NOT a AND b) OR (c AND d)"),
        ("war and peace or not ORDER", "war AND and AND peace AND or AND not AND order"),
        ('“Hard disk” „a OR b“ -"c d"', '"hard disk" AND "a or b" AND NOT "c d"'),
        ('"what is it? (a|b)"', '"what is it a b"'),
        (
            "e-mail AT&T 3.14 --force printf() C++ +49",
            '"e mail" AND "at t" AND "3 14" AND force AND printf AND c AND 49',
        ),
        ('Title:"A b" title:(c OR -d) title:OR', 'title:"a b" AND (title:c OR NOT title:d) AND title:or'),
        ("site:(Example.org OR example.net)", "site:example.org OR site:example.net"),
        ('path:docs/ path:/ path:"a (b" type:.TXT', 'path:/docs AND path:/ AND path:"/a%20(b" AND type:text'),
        ("author:smith path::Path note:", '"author smith" AND "path path" AND note'),
        ("(https://example.org/*/~a_(b)?c|d)", '"https example org a b c d"'),
        ("example.org/a?b /usr/bin/", '"example org a b" AND "usr bin"'),
        ("東京タワー2号", '"東京タワー 2 号"'),
        ('a NEAR/5 "b c" d', '(a NEAR/5 "b c") AND d'),
        ("-a NEAR/0 b OR title:(c NEAR/02 d)", "NOT (a NEAR/0 b) OR (title:c NEAR/2 title:d)"),
        ("a near/5 b", 'a AND "near 5" AND b'),
        ("why? (who?!) what??", "why AND who AND what"),
        ("type:.DOC type:jpg", "type:application/msword AND type:image/jpeg"),
    ],
)
def test_how_a_query_is_understood(query, understood):
    parsed = parse_query(query)
    assert (parsed.text, parsed.understood) == (query, understood)
    assert parse_query(understood).conjunctions == parsed.conjunctions


@pytest.mark.parametrize(
    ("query", "conjunctions"),
    [
        ("b a b", [({"a", "b"}, set(), False)]),
        ("(b OR a) -c", [({"b"}, {"c"}, False), ({"a"}, {"c"}, False)]),
        ("NOT a", [({ALL_PAGES}, {"a"}, False)]),
        ('"a b" OR c', [({"a", "b"}, set(), True), ({"c"}, set(), False)]),
        ('NOT "a b"', [({ALL_PAGES}, set(), True)]),
        ("a -e-mail -x-x", [({"a"}, set(), True)]),
        ("a OR (a b)", [({"a"}, set(), False)]),
        ("a -a", []),
        ('"a b" -a', []),
        ("東京 -京都", [({"東京"}, {"京都"}, False)]),
        ("東京都2号", [({"東京", "京都", "2", "号"}, set(), True)]),
    ],
)
def test_conjunctions(query, conjunctions):
    assert shape(query) == conjunctions
    assert parse_query(query).has_negation == any(unwanted for _, unwanted, _ in conjunctions)


def test_a_phrase_in_the_title_needs_no_text():
    assert [one.needs_text for one in parse_query('title:"a b" OR "a b" OR c').conjunctions] == [
        False,
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("query", "column", "cause"),
    [
        ('a "b c', 3, "never closed"),
        ("a (b OR (c)", 3, "never closed"),
        ("a (", 3, "never closed"),
        ("a) b", 2, "closes nothing"),
        (")", 1, "closes nothing"),
        ("a ()", 3, "empty"),
        ("a OR", 3, "OR needs a word after"),
        ("a AND OR b", 3, "AND needs a word after"),
        ("(OR a)", 2, "OR needs a word before"),
        ("a NOT", 3, "NOT needs a word after"),
        ("a - b", 3, "no searchable word"),
        ('a OR ""', 6, "no searchable word"),
        ("title:🔥", 7, "no searchable word"),
        ('"a"-like', 4, "hyphen or a minus"),
        ("a\udcff", 2, "not valid Unicode"),
        ("title: a", 1, "needs a value"),
        ('path:""', 6, "needs a value"),
        ("title:-a", 7, "minus goes before"),
        ("title:(a site:b)", 10, "cannot stand inside"),
        ("site:example.org/docs", 6, "put a folder in path:"),
        ("site:a.example,b.example", 6, "one host"),
        ("site:example.org:http", 6, "port"),
        ("site:192.0.2", 6, "IPv4 address whole"),
        ("link:https://example.org/page", 6, "host alone"),
        ("link:me@example.org", 6, "takes a host"),
        ("path:https://example.org/a", 6, "after the host"),
        ("path:/a?b=c", 6, "without ?"),
        ("path:./docs", 6, "from the site's root"),
        ("path:" + "/a" * 65, 6, "at most 64"),
        ("type:exe", 6, "html, pdf"),
        ("type:video/mp4", 6, "never searchable"),
        ("a c*", 4, "2 to 63"),
        ("x" * 64 + "*", 65, "2 to 63"),
        ("e-mail*", 7, "one word"),
        ("cc++*", 5, "straight after"),
        ("東京*", 3, "one word"),
        ("*ing", 1, "wildcards"),
        ("co*t*", 3, "wildcards"),
        ('"comput*"', 8, "wildcards"),
        ("path:/docs*", 11, "wildcards"),
        ("a NEAR/3", 3, "NEAR needs a word after"),
        ("NEAR/3 b", 1, "NEAR needs a word before"),
        ("a NEAR/1 b NEAR/1 c", 12, "two sides"),
        ("a NEAR/1 (b OR c)", 3, "a word or a phrase"),
        ("a NEAR/1 -b", 3, "a word or a phrase"),
        ("comput* NEAR/1 b", 9, "a word or a phrase"),
        ("title:a NEAR/1 b", 9, "only one side"),
        ("a NEAR/10000 b", 3, "up to NEAR/9999"),
        ('"a * c"', 4, "wildcards"),
        ("site:*.example.org", 6, "wildcards"),
        ("https://example.org/*", 21, "one word"),
        ("wom?n", 4, "wildcards"),
        ("roam~", 5, "fuzzy"),
        ('"a b"~3', 6, "proximity"),
        ("a NEAR b", 3, "proximity"),
        ("a AROUND(3) b", 3, "proximity"),
        ("a^2", 2, "boosts"),
        ("/colou?r/", 1, "regular expressions"),
        ("year:[1990 TO 2000]", 1, "ranges"),
        ("1990..2000", 5, "ranges"),
        ("size:>=10", 1, "comparisons"),
        ("a || b", 3, "write OR"),
        ("a && b", 3, "write AND"),
        ("a XOR b", 3, "XOR"),
        ("\u200e-b a", 1, "invisible"),
        ("\ufefftitle:x", 1, "invisible"),
        ("a O\u200bR b", 3, "invisible"),
        ("a ＯＲ b", 3, "full-width"),
        ("a OR-b", 3, "needs a space"),
        ("a !b", 3, "write NOT"),
        ("+a", 1, "+ is not"),
        ("a –b", 3, "not a minus"),
        ("(" * 5_000 + "a" + ")" * 5_000, 33, "at most 32 deep"),
        ("NOT " * 4_000 + "a", 129, "at most 32 deep"),
        ("a " * 513, 1_025, "at most 512 words"),
        (" ".join(f"(a{n} OR b{n})" for n in range(200)), 56, "more than 32 alternatives"),
        (" OR ".join(f"w{n:02}" for n in range(33)), 225, "more than 32 alternatives"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_a_refusal_names_the_place_and_the_cause(query, column, cause):
    with pytest.raises(UsageError) as refusal:
        shape(query)
    message = str(refusal.value)
    assert message.startswith(f"query, column {column}, at ")
    assert repr(query[column - 1 :][:5])[1:-1] in message
    assert cause in message
    assert message.isprintable() and len(message) < 200


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        (" \n", "empty"),
        ("東" * 7_000, "longer than 20,000 bytes"),
        ("(" + " OR ".join(f"a{n}" for n in range(32)) + ") " + " ".join(map(str, range(16))), "544 terms"),
    ],
    ids=["empty", "bytes", "terms"],
)
def test_limits_on_the_whole_query(query, cause):
    with pytest.raises(UsageError, match=cause):
        shape(query)


@pytest.mark.parametrize("query", ["a OR -comput*", " ".join(f"(a{n} OR b{n})" for n in range(6))])
def test_what_the_accumulators_cannot_answer_is_still_read(query):
    assert parse_query(query).needs_postings
    with pytest.raises(UsageError, match=r"postings scheme|alternatives"):
        shape(query)


@pytest.mark.parametrize(
    ("query", "sent"),
    [
        ('A  "what? b" https://example.org/a?', 'A  "what? b" https://example.org/a?'),
        ("Why? type:pdf", "why AND type:pdf"),
        ("type:eml", "type:message/rfc822"),
        ('a NEAR/1 b -"near 0"', '(a AND b AND NOT "near 1") AND NOT "near 0"'),
    ],
)
def test_only_new_syntax_is_respelled_for_the_search_route(query, sent):
    assert parse_query(query).search_text == sent


def test_where_atoms_occur_and_which_words_score():
    query = parse_query('Compû* "a a" b NEAR/1 title -x NOT -title:東京都')
    tokens = ["a", "a", "a", "computer", "b", "x", "title", "b", "x", "x", "title", "x"]
    found = [sorted(spans(atom, tokens)) for atom in query.wanted]
    assert found == [[(3, 4)], [(0, 2), (1, 3)], [(4, 7), (6, 8)], []]
    assert query.words == ("a", "b", "title", "東京", "京都")


def test_a_query_at_the_limits_is_read():
    assert len(shape(" ".join(f"(a{n} OR b{n})" for n in range(5)))) == 32
    assert shape("(" * 32 + "a" + ")" * 32) == shape("a " * 512) == shape("a")


def test_a_pasted_passage_is_proved_by_a_few_words_and_matched_whole():
    words = [f"word{n}" for n in range(1_500)]
    query = parse_query(f'"{", ".join(words)}"')
    assert query.conjunctions[0].wanted == set(words[1_000 : 1_000 + MAX_PHRASE_TERMS])
    assert Page("\n".join(words)).matches(query)
    assert not Page(" ".join(words[:-1])).matches(query)


@pytest.mark.parametrize(
    "text",
    ["北京大学2024年的研究", "データベースをｶﾞｲﾄする", "대한민국의헌법", "น้ำที่ดื่มได้๒๕", "ភាសាខ្មែរ", "မြန်မာစာ"],
)
def test_every_substring_of_an_unspaced_script_is_found(text):
    page = Page(f"abc{text}123")
    for start in range(len(text)):
        for end in range(start + 1, len(text) + 1):
            # Neither a number nor a half-width letter with its sound mark can be cut.
            if not any(
                0 < cut < len(text) and text[cut] in "024ﾞ" and text[cut - 1] != "学" for cut in (start, end)
            ):
                assert page.matches(parse_query(text[start:end])), text[start:end]
    assert not page.matches(parse_query(text[-1] + text[0]))


VOCABULARY = ["a", "b", "ab", "東", "京"]
HOSTS = ["example.org", "example.net"]


def random_expression(rng, depth):
    """A query, and the same as a plain test of a page."""
    kind = rng.choice(["AND", "OR", "NOT", "atom"]) if depth else "atom"
    if kind == "NOT":
        text, test = random_expression(rng, depth - 1)
        return rng.choice(["NOT {}", "-({})"]).format(text), lambda page: not test(page)
    if kind != "atom":
        texts, tests = zip(
            *(random_expression(rng, depth - 1) for _ in range(rng.randint(2, 3))), strict=True
        )
        joint, combine = (" OR ", any) if kind == "OR" else (rng.choice([" ", " AND "]), all)
        return f"({joint.join(texts)})", lambda page: combine(test(page) for test in tests)
    if rng.random() < 0.1:
        host = rng.choice(HOSTS)
        return f"site:{host}", lambda page: page.host == host
    left, right = (rng.choices(VOCABULARY, k=rng.choice([1, 1, 2, 2, 3])) for _ in range(2))
    field, distance = rng.choice(["", "", "", "title:"]), rng.randrange(3)

    def spelled(words):
        return field + rng.choice([f'"{" ".join(words)}"', "-".join(words)])

    def starts(words, page):
        written = (page.title if field else page.text).split()
        return [start for start in range(len(written)) if written[start : start + len(words)] == words]

    def is_near(page):
        pairs = product(starts(left, page), starts(right, page))
        return any(0 <= max(b - a - len(left), a - b - len(right)) <= distance for a, b in pairs)

    if rng.random() < 0.25:
        return f"{spelled(left)} NEAR/{distance} {spelled(right)}", is_near
    return spelled(left), lambda page: bool(starts(left, page))


def test_the_conjunctions_match_the_same_pages_as_the_expression():
    rng = random.Random(3)

    def words(most):
        return " ".join(rng.choices(VOCABULARY, k=rng.randint(0, most)))

    pages = [Page(words(9), words(3), rng.choice(HOSTS)) for _ in range(40)]
    telling = 0
    for _ in range(600):
        text, test = random_expression(rng, 3)
        query = parse_query(text)
        if query.needs_postings:
            continue
        expected = [test(page) for page in pages]
        assert [page.matches(query) for page in pages] == expected, text
        assert parse_query(query.understood).conjunctions == query.conjunctions
        as_sent = parse_query(query.search_text)
        assert not as_sent.has_new_syntax
        assert [part[:2] for part in shape(as_sent.text)] == [part[:2] for part in shape(text)]
        telling += len(set(expected)) == 2
    assert telling > 400


def test_any_text_is_read_or_refused():
    rng = random.Random(4)
    pieces = [
        *'ab -"()“（:/.*?~[%東\x00\u0301\ud800',
        " OR ",
        "AND",
        " NEAR/2 ",
        "NOT ",
        "title:",
        "site:",
        "path:",
        "type:",
    ]
    read = 0
    for _ in range(8_000):
        with contextlib.suppress(UsageError):
            query = parse_query("".join(rng.choices(pieces, k=rng.randint(1, 6))))
            assert parse_query(query.understood).tree == query.tree
            assert all(one.wanted for one in query.conjunctions)
            read += 1
    assert read > 500
