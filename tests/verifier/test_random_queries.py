"""Random queries over random collections verify, and equal plain set algebra."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from authcrawl_protocol.query import parse_query
from authcrawl_verifier import UsageError, Verifier
from tests.support.collection import BASE, seal
from tests.support.commands import serving

NAMES = [f"p{n}" for n in range(8)]
words = st.sampled_from(["ant", "bee", "cat", "dog", "eel"])
collections = st.dictionaries(st.sampled_from(NAMES), st.lists(words, min_size=1, max_size=6))
queries = st.recursive(
    st.tuples(st.just("phrase"), st.lists(words | st.just("unheard"), min_size=1, max_size=2)),
    lambda inner: st.tuples(st.just("NOT"), inner) | st.tuples(st.sampled_from(["AND", "OR"]), inner, inner),
    max_leaves=5,
)


def spell(query):
    match query:
        case "phrase", phrase:
            return f'"{" ".join(phrase)}"'
        case "NOT", inner:
            return f"NOT ({spell(inner)})"
        case operator, left, right:
            return f"({spell(left)}) {operator} ({spell(right)})"


def evaluate(query, pages):
    match query:
        case "phrase", phrase:
            return {name for name, text in pages.items() if " ".join(phrase) in " ".join(text)}
        case "NOT", inner:
            return pages.keys() - evaluate(inner, pages)
        case "AND", left, right:
            return evaluate(left, pages) & evaluate(right, pages)
        case "OR", left, right:
            return evaluate(left, pages) | evaluate(right, pages)


def test_answers_equal_set_algebra(db, tmp_path):
    seal(tmp_path, {"p0": "ant"}, db=db)
    seen = set()
    with serving(tmp_path) as url, Verifier(url, tmp_path / "public.key") as verifier:

        @settings(max_examples=5 if db else 20)
        @given(collections, st.lists(queries, min_size=6, max_size=6))
        def check(pages, asked):
            seal(tmp_path, {name: " ".join(pages[name]) if name in pages else None for name in NAMES})
            for query in [*asked, ("NOT", ("phrase", ["ant"])), ("AND", asked[0], asked[0])]:
                text, expected = spell(query), {BASE + name for name in evaluate(query, pages)}
                for scheme in ("compact", "paper"):
                    if scheme == "paper" and parse_query(text).has_negation:
                        with pytest.raises(UsageError):
                            verifier.search(text, scheme=scheme)
                        continue
                    answer = verifier.search(text, scheme=scheme)
                    assert sorted(hit.url for hit in answer.results) == sorted(expected), text
                    seen.add((scheme, bool(expected)))

        check()
    assert len(seen) == 4
