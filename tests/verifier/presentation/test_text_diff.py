from collections import Counter

from hypothesis import given
from hypothesis import strategies as st

from authcrawl_verifier.quoting import text_diff as _text_diff
from authcrawl_verifier.quoting.text_diff import differences

texts = st.lists(st.text("ab ,東\u00a0", min_size=1, max_size=12), max_size=8).map("\n".join)


def lines(old, new, kind):
    return [line.pieces for passage in differences(old, new) for line in passage if line.kind == kind]


def marked(old, new, kind):
    return [text for pieces in lines(old, new, kind) for text, changed in pieces if changed]


@given(texts, texts)
def test_taking_out_the_old_lines_and_putting_in_the_new_gives_the_new_text(old, new):
    gone, come = (
        Counter("".join(text for text, _ in pieces) for pieces in lines(old, new, kind))
        for kind in ("old", "new")
    )
    assert Counter(old.splitlines()) + come == Counter(new.splitlines()) + gone
    assert bool(differences(old, new)) == (old != new)


def test_words_are_marked_whole_and_unspaced_scripts_by_the_character():
    assert marked("Kept for 30 days.", "Kept for 300 days.", "new") == ["300"]
    assert marked("यह किताब है", "यह किताबें है", "new") == ["किताबें"]
    assert marked("東京都に行く", "東京府に行く", "old") == ["都"]


def test_long_unchanged_runs_are_shortened_and_changed_ones_never():
    filler, added = " ".join(f"word{n}" for n in range(200)), "new " * 200 + "end"
    ((kept, *_),) = lines(filler, f"{filler} {added}", "new")
    assert "[…]" in kept[0]
    assert marked(filler, f"{filler} {added}", "new") == [added]


def test_past_the_budget_more_is_marked_and_nothing_hidden(monkeypatch):
    monkeypatch.setattr(_text_diff, "_MAX_STEPS", 0)
    assert marked("same\none two", "same\none three", "new") == ["same", "one three"]
