"""Under both schemes, the answer of plain set algebra verifies and its neighbours do not."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from authcrawl_protocol.encoding import ORDER
from authcrawl_protocol.errors import Rejected
from tests.support.accumulators import check, claim, matches, prove

PAGES = [1, ORDER - 1, *(random.Random(seed).randrange(ORDER) for seed in range(38))]
TERMS = "abcde"

few = st.sets(st.sampled_from(PAGES), min_size=1)
most = st.sets(st.sampled_from(PAGES), max_size=20).map(set(PAGES).difference)
indexes = st.fixed_dictionaries({term: (few | most).map(list) for term in TERMS})
terms = st.sampled_from(TERMS)


def schemes_for(unwanted):
    return ["compact"] if unwanted else ["compact", "paper"]


@settings(max_examples=60)
@given(indexes, st.sets(terms, min_size=1), st.sets(terms, max_size=3), st.sampled_from(PAGES))
def test_only_the_true_result_verifies(index, wanted, unwanted, page):
    true = claim(wanted, unwanted, index=index)
    false = claim(wanted, unwanted, matches(index, wanted, unwanted) ^ {page}, index)
    for scheme in schemes_for(unwanted):
        check(scheme, true, prove(scheme, true, index))
        proof = prove(scheme, false, index)
        with pytest.raises(Rejected):
            check(scheme, false, proof)


@pytest.mark.parametrize(
    ("wanted", "unwanted", "result"),
    [
        pytest.param(["disk"], [], (1, 2, 4, 5, 6, 7), id="one term"),
        pytest.param(["computer", "mouse"], [], (), id="no result"),
        pytest.param(["system", "memory"], [], (1, 7), id="a whole list"),
        pytest.param(["mouse", "port", "computer"], [], (), id="only the three together are disjoint"),
        pytest.param(["disk"], ["mouse"], (1, 4, 6, 7), id="fewer unwanted pages than results"),
        pytest.param(["disk"], ["hard", "ram"], (2, 4), id="overlapping unwanted lists"),
        pytest.param(["mouse"], ["system"], (2, 5), id="nothing is excluded"),
        pytest.param(["system"], ["memory"], (), id="everything is excluded"),
        pytest.param(["disk", "hard"], ["disk"], (), id="a term both wanted and unwanted"),
    ],
)
def test_edges(wanted, unwanted, result):
    statement = claim(wanted, unwanted)
    assert statement.result == result
    for scheme in schemes_for(unwanted):
        check(scheme, statement, prove(scheme, statement))


@pytest.mark.parametrize(
    ("index", "unwanted"),
    [
        pytest.param(dict.fromkeys("abcd", PAGES), "bcd", id="the quotient fills its chunks"),
        pytest.param(
            {"a": PAGES, "b": PAGES[:3], "c": PAGES[2:5]}, "bc", id="short unwanted lists that overlap"
        ),
        pytest.param({"a": PAGES, "b": PAGES[1:]}, "b", id="one result"),
    ],
)
def test_the_published_powers_suffice_when_a_list_has_every_page(index, unwanted):
    statement = claim("a", unwanted, index=index)
    assert statement.power_count == len(PAGES) + 1
    check("compact", statement, prove("compact", statement, index))


def test_twins_have_one_accumulator_and_still_prove():
    index = {"a": PAGES[:20], "b": PAGES[:20], "c": PAGES[10:]}
    statement = claim("abc", index=index)
    for scheme in schemes_for(()):
        check(scheme, statement, prove(scheme, statement, index))
