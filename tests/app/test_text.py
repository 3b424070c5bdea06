"""The two analyzers agree: on tokens, on URLs, and on what a query stands for."""

import json
from random import Random

from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.query import parse_query
from authcrawl_protocol.text.analyzer import tokenize
from authcrawl_protocol.text.urls import canonical_url
from tests.app.page import TESTS

_EACH = """inputs => JSON.stringify(JSON.parse(inputs).map(input => {
    try {
        return (BODY)(input);
    } catch (error) {
        return "rule" in error ? null : error.stack;
    }
}))"""

QUERIES = """
wom?n · a?! · ?a · "wom?n" · http://a.b/c?d=e · http://a.b/c? · a.com/x?y · http://a.b/*c
http://a.b/c* · "a * b" · * · a** · roam~ · roam~2 · a~b · "a b"~3 · a^b · a^2 · /colou?r/ · /usr/bin/
/a.b/ · [1990 TO 2000] · [a] · 1990..2000 · size:>10 · a<b · a && b · a || b · !a · a! · +a · +5
a XOR b · a NEAR b · a NEAR/x b · a NEAR/12345 b · a AROUND(3) b · –a · a—b · a ＯＲ b · a OR-b · "" · -
--a · -5% · NOT -a · (a b) c · a OR (b OR c) · NOT (a b) · a OR b c · printf() · (f(a)) · a) · (a · "a
a"b" · title: a · title:-a · title:(a -b) · title:OR · title::a · TITLE:a · title:(site:a)
title:(a NEAR/3 b) · title:a NEAR/3 b · (a) NEAR/03 "b c" · a NEAR/3 b NEAR/3 c · -a NEAR/3 b
"near 0" a NEAR/1 b · c* · $comput* · comput.* · 東京* · title:comput* · site:Example.org.
site:https://a.org:443/ · site:.a.org · site:a* · site:[::1]:80 · site:u@a.org · site:a.org/x
link:bücher.de · site:0x7f.1 · site:10.0.0.1 · path:/ · path:docs/ · path:"/a b" · path:/a%2A
path:/a?x · path:/a/../b · path:/a(b) · path:/é · path:/a%zz · type:.PDF · type:docx · type:exe
type:video/mp4 · type:image/png · type:jpg · type:(md OR htm) · type:application/x-pdf · all: · （a）
a AND · "東 京 a 都" · e-mail? · \u200e-word · a O\u200bR b · a\u200bb
"a b c d e f g h i jj" · a -a · "a b" -a · type:image/svg+xml
"""


def each(checker, function, inputs):
    return json.loads(checker.page.evaluate(_EACH.replace("BODY", function), json.dumps(inputs)))


def unless_refused(function, *arguments):
    try:
        return function(*arguments)
    except (UsageError, ValueError):
        return None


def assert_same(inputs, ours, theirs):
    wrong = [row for row in zip(inputs, ours, theirs, strict=True) if row[1] != row[2]]
    assert not wrong, "\n".join(ascii(row)[:300] for row in wrong[:20])


def test_tokens_of_every_assigned_plane_and_of_mixed_texts(checker):
    codes = [*range(0xD800), *range(0xE000, 0x20000), *range(0x2F800, 0x2FB00), *range(0xE0000, 0xE0200)]
    texts = ["a".join(map(chr, codes[start : start + 500])) for start in range(0, len(codes), 500)]
    random, tricky = (
        Random(1),
        "aZ9 -ßﬁ²é\u0301\u200bかは\u3099\u309aｶﾞ\u1100\u1161\u11a8가東ก\u0e38\u0e48क\u093c\u094d\u0951",
    )
    texts += ["".join(random.choices(tricky, k=8)) for _ in range(1500)]
    assert_same(texts, each(checker, "authcrawl.tokenize", texts), [tokenize(text) for text in texts])


def test_the_vectors_primitives(checker):
    primitives = json.loads((TESTS / "vectors/index.json").read_bytes())["primitives"]
    assert each(checker, "authcrawl.tokenize", [primitives["text"]]) == [primitives["tokens"]]
    urls = primitives["urls"]
    assert each(checker, "authcrawl.canonicalUrl", list(urls)) == [
        canonical for canonical, _ in urls.values()
    ]


def test_canonical_urls(checker):
    random = Random(2)
    starts = ["http://", "HTTPS://", " http://u:p@", "file:///", "ftp://"]
    hosts = [
        "a.org",
        "A.org.",
        "a..b",
        "Bücher.de",
        "faß.de",
        "0x7f.1",
        "1.2.3.999",
        "[0:0::01]",
        "a_%41",
        "",
    ]
    ports = ["", "", ":", ":080", ":443", ":65536", ":x"]
    pieces = [*"//??#%'é \\\t;=&", "..", ".", "%2e", "%7e", "%2f", "%c3%a9", "a", "😀"]
    urls = [
        random.choice(starts) + random.choice(hosts) + random.choice(ports) + random.choice("//?") + tail
        for tail in ("".join(random.choices(pieces, k=random.randrange(7))) for _ in range(2000))
    ]
    theirs = [unless_refused(canonical_url, url) for url in urls]
    assert_same(urls, each(checker, "authcrawl.canonicalUrl", urls), theirs)


def test_U5_parameters_are_stripped_by_each_kind_of_rule(checker):
    cases = {
        ("?SID=1&a=2", "sid"): "?a=2",
        (";jsessionid=1/b;c=2?%75tm_x", "jsessionid,utm_*"): "/b;c=2",
        ("?id=1&token=2&t=3&u=4", "id&token t"): "?u=4",
        ("?id=1&t=3", "id&token t"): "?id=1&t=3",
        ("?", "sid"): "?",
    }
    strip = "([tail, rules]) => authcrawl.stripParameters('http://a.org/p' + tail, rules.split(','))"
    assert each(checker, strip, list(cases)) == [f"http://a.org/p{tail}" for tail in cases.values()]


def _random_query(random, depth=0):
    if depth > 2 or random.random() < 0.3:
        return random.choice(["a", "b", "c", "d", '"a b"', "title:a", "東京都", "(a NEAR/2 c)", "type:pdf"])
    operands = [random.choice(["", "", "-"]) + _random_query(random, depth + 1) for _ in range(3)]
    return f"({random.choice([' ', ' OR ']).join(operands)})"


def test_queries_are_read_refused_and_sent_alike(checker):
    random = Random(3)
    queries = QUERIES.strip().replace("\n", " · ").split(" · ")
    queries += ["", "a " * 512, "a " * 513, "é" * 10_001, "path:" + "/a" * 64, "path:" + "/a" * 65]
    queries += ["(" * depth + "a" + ")" * depth for depth in (32, 33)]
    queries += [" ".join(f"(a{n} OR b{n})" for n in range(count)) for count in (5, 6)]
    queries += ["(a OR b) " + " ".join(f"w{n}" for n in range(count)) for count in (255, 256)]
    queries += [_random_query(random) for _ in range(150)]

    theirs = [unless_refused(lambda text: parse_query(text).understood, query) for query in queries]
    ours = each(checker, "text => authcrawl.spell(authcrawl.parseQuery(text).tree)", queries)
    assert_same(queries, ours, theirs)

    def conjunctions(text):
        query = parse_query(text)
        terms = [[sorted(each.wanted), sorted(each.unwanted)] for each in query.conjunctions]
        return [query.search_text, terms]

    function = """text => {
        const {sent, conjunctions} = authcrawl.toConjunctions(authcrawl.parseQuery(text));
        return [sent, conjunctions.map(({wanted, unwanted}) => [wanted.sort(), unwanted.sort()])];
    }"""
    queries = [query for query in queries if len(query) < 10_000 and not query.startswith("path:/a/a")]
    theirs = [unless_refused(conjunctions, query) for query in queries]
    assert_same(queries, each(checker, function, queries), theirs)
