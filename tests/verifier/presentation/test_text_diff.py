from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from authcrawl_verifier.presentation.changes import compared_lines
from authcrawl_verifier.quoting.text_diff import gaps, unified_lines

texts = st.lists(st.text("ab ,東\u00a0", min_size=1, max_size=12), max_size=8).map("\n".join)


def lines(old, new, kind):
    return [line.pieces for line in compared_lines(old, new, (), (), True, True) if line.kind == kind]


def marked(old, new, kind):
    return [text for pieces in lines(old, new, kind) for text, changed in pieces if changed]


@given(texts, texts)
def test_taking_out_the_old_lines_and_putting_in_the_new_gives_the_new_text(old, new):
    gone, come = (
        Counter("".join(text for text, _ in pieces) for pieces in lines(old, new, kind))
        for kind in ("old", "new")
    )
    assert Counter(old.splitlines()) + come == Counter(new.splitlines()) + gone
    assert bool(compared_lines(old, new, (), (), True, True)) == (old != new)


def test_words_are_marked_whole_and_unspaced_scripts_by_the_character():
    assert marked("Kept for 30 days.", "Kept for 300 days.", "new") == ["300"]
    assert marked("यह किताब है", "यह किताबें है", "new") == ["किताबें"]
    assert marked("東京都に行く", "東京府に行く", "old") == ["都"]


def test_long_unchanged_runs_are_shortened_and_changed_ones_never():
    filler, added = " ".join(f"word{n}" for n in range(200)), "new " * 200 + "end"
    ((kept, *_),) = lines(filler, f"{filler} {added}", "new")
    assert "[…]" in kept[0]
    assert marked(filler, f"{filler} {added}", "new") == [added]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("$12.50", "$15.00"),
        ("25,000", "25,500"),
        ("1 000", "2 000"),
        ("1\u202f000\u202f000", "1\u202f500\u202f000"),
        ("-5%", "5%"),
        ("5 %", "6 %"),
        ("-£3", "+£3"),
        ("10:30", "10:45"),
        ("2030-01-31", "2030-03-31"),
        ("31/01/2030", "31/01/2031"),
        ("31.1.2030", "30.1.2030"),
    ],
)
def test_a_number_changes_whole(old, new):
    texts = f"It is {old}, they say.", f"It is {new}, they say."
    assert lines(*texts, "old") == [[("It is ", False), (old, True), (", they say.", False)]]
    assert marked(*texts, "new") == [new]


@given(texts, texts)
def test_a_unified_diff_turns_the_old_text_into_the_new(old, new):
    patched, place = old.splitlines(), 0
    for line in unified_lines(old, new):
        if line.startswith("@@"):
            place = int(line.split("+")[1].split(",")[0]) - 1
        elif line.startswith("-"):
            assert patched.pop(place) == line[1:]
        else:
            patched[place:place] = [line[1:]] * line.startswith("+")
            assert patched[place] == line[1:]
            place += 1
    assert patched == new.splitlines()


def test_a_text_of_few_different_lines_is_matched_closely_and_in_linear_time():
    old = ["Yes", "No"] * 25_000
    new = ["first", *old[:20_000], "middle", *old[20_000:], "last"]
    assert [(len(was), new[now.start : now.stop]) for was, now in gaps(old, new)] == [
        (0, ["first"]),
        (0, ["middle"]),
        (0, ["last"]),
    ]
