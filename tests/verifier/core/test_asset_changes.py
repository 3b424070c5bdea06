"""Which pairs two lists of assets give."""

import random
from collections import Counter

import pytest

from authcrawl_protocol.assets import MAX_LISTED_ASSETS, Asset, Kind
from authcrawl_verifier.core.asset_changes import compare_lists, mended

KINDS = {"css": Kind.STYLE, "js": Kind.SCRIPT}


def listed(words):
    """Each word is `url=bytes`. Without bytes it could not be had, and after a "-" it does not count."""
    found = []
    for word in words.split():
        url, body = word.lstrip("-").split("=")
        kind = KINDS.get(url.rpartition(".")[2], Kind.PICTURE)
        found.append(Asset(url, kind, kind is Kind.PICTURE and word[0] != "-", body_hash=body.encode()))
    return found


def spelled(changes):
    def side(asset):
        return f"{asset.url}={asset.body_hash.decode()}" if asset else ""

    return " ".join(f"{side(each.before)}>{side(each.after)}" for each in changes)


@pytest.mark.parametrize(
    ("old", "new", "pictures", "others"),
    [
        ("a=1 b=2", "a=1 b=2", "", ""),
        ("a=1", "b=1", "", ""),
        ("a=1 b=2 c=3", "a=1 b=9 c=3", "b=2>b=9", ""),
        ("a=1", "b=2", "a=1>b=2", ""),
        ("a=1 b=2", "c=3 b=4 a=5", ">c=3 b=2>b=4 a=1>a=5", ""),
        ("a=1 b=2 c=3", "b=2 c=4", "c=3>c=4 a=1>", ""),
        ("a=1 a=1", "a=1", "a=1>", ""),
        ("a=1 b=2", "a=2 b=1", "a=1>a=2 b=2>b=1", ""),
        ("a=1", "a=", "", "a=1>a="),
        ("a=", "a=1", "", "a=>a=1"),
        ("a= b=", "a= c=", "", ""),
        ("a=1", "x= b=2", ">b=2", "a=1>x="),
        ("a=1 b=2 c=3", "d=4 =", "a=1>d=4", "b=2>= c=3>="),
        ("= =", "a=1 b=2 =", "", "=>a=1 =>b=2"),
        ("a=1 =", "=", "a=1>", ""),
        ("a=1 -p=2", "a=1 -p=3", "", "p=2>p=3"),
        ("a=1", "-a=1", "a=1>", ">a=1"),
        ("a.css=1 b.css=2", "a.css=2 b.css=1", "", "a.css=1>a.css=2 b.css=2>b.css=1"),
        ("a.js=1 b.js=2", "b.js=2 a.js=1", "", ""),
        ("a.css=1 x.js=2", "y.js=3 b.css=4", "", "a.css=1>b.css=4 x.js=2>y.js=3"),
    ],
)
def test_a3_pairs(old, new, pictures, others):
    changes = compare_lists(listed(old), listed(new), same_filter=True)
    assert spelled(each for each in changes if each.changes_pictures) == pictures
    assert spelled(each for each in changes if not each.changes_pictures) == others


def test_a3_a_picture_that_only_one_filter_leaves_out_does_not_count():
    old, new = listed("a=1 b=2 c=5"), listed("-a=1 -b=3 c=6 -c=7")
    for changes in (compare_lists(old, new, False), compare_lists(new, old, False)):
        assert {each.url: each.counts for each in reversed(changes)} == {"b": False, "c": True}


def test_a3_with_all_bodies_had_pictures_change_exactly_when_their_sequence_does():
    chance = random.Random(3)

    def some():
        return listed(
            " ".join(f"{chance.choice('abc')}={chance.randrange(4)}" for _ in range(chance.randrange(6)))
        )

    for _ in range(5_000):
        old, new = some(), some()
        changes = compare_lists(old, new, same_filter=True)
        was, now = ([each.body_hash for each in side] for side in (old, new))
        assert bool(changes) == (was != now)
        assert all(each.changes_pictures and len(set(each.hashes)) == 2 for each in changes)
        # The pairs account for every picture that came or went.
        gone, come = (Counter(each.hashes[side] for each in changes if each.hashes[side]) for side in (0, 1))
        assert Counter(was) + come == Counter(now) + gone


def test_a3_the_longest_lists_are_compared():
    old = listed(" ".join(f"a={number}" for number in range(MAX_LISTED_ASSETS)))
    assert len(compare_lists(old, old[::-1], same_filter=True)) == MAX_LISTED_ASSETS


@pytest.mark.parametrize(
    ("earlier", "later", "expected"),
    [
        ("a=1 b= c=3", "a= b= c=4", "a=1 b= c=4"),
        ("v1=1 c=3", "v2= c=3", "v1=1 c=3"),
        ("a=1 b=2 c=3", "a=1 =", "a=1 b=2 c=3"),
        ("a=1 -a=1", "a= -a=", "a=1 -a=1"),
    ],
)
def test_a5_an_entry_that_could_not_be_had_is_mended_with_its_pair(earlier, later, expected):
    assert list(mended(listed(earlier), listed(later))) == listed(expected)
