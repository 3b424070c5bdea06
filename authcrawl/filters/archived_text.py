"""The plain text that a web archive has of a page as a browser showed it.

Archivers write each piece of text on a line of its own, shown or not, and leave some pieces out.
So what it adds to the served page counts as another reading.
"""

from collections.abc import Iterable, Iterator, Sequence, Set

from authcrawl.filters.content import Content, tidy_lines
from authcrawl_protocol.text.analyzer import tokenize

ONLY_PLAIN_TEXT = "JavaScript fills in the page, and the archive's plain text of the result may lack parts"
NOT_SELECTED = "the archive has more of the page's words as plain text, to which selectors cannot be applied"

_LONGEST_RUN = 3
_SENTENCE_ENDS = tuple(".!?。")

_Run = tuple[str, ...]


def with_archived_text(served: Content, texts: Sequence[str], unselected: Content | None) -> Content:
    """`unselected` is the whole served page, if selectors have narrowed `served`."""
    words = tokenize("\n".join((unselected or served).all_lines()))
    if unselected:
        if not set(words).issuperset(tokenize("\n".join(texts))):
            served.flaws.append(NOT_SELECTED)
        return served
    known = set(_runs(words))
    added = [passage for text in texts for passage in _new_passages(tidy_lines(text), known)]
    served.other_readings += added
    if added and served.shell_flaw:
        served.shell_flaw = ONLY_PLAIN_TEXT
    return served


def _runs(words: Sequence[str]) -> Iterable[_Run]:
    for length in range(1, _LONGEST_RUN + 1):
        yield from zip(*(words[start:] for start in range(length)), strict=False)


def _new_passages(lines: Sequence[str], known: Set[_Run]) -> Iterator[str]:
    """The lines that have a part in a new run of words. Neighbours are joined, to keep a sentence whole."""
    words: list[str] = []
    line_of_word: list[int] = []
    for number, line in enumerate(lines):
        words += tokenize(line)
        line_of_word += [number] * (len(words) - len(line_of_word))
    new: set[int] = set()
    for start in range(len(words)):
        if (run := tuple(words[start : start + _LONGEST_RUN])) not in known:
            new.update(range(line_of_word[start], line_of_word[start + len(run) - 1] + 1))
    passage = []
    for number in sorted(new):
        passage.append(lines[number])
        if number + 1 not in new or lines[number].endswith(_SENTENCE_ENDS):
            yield " ".join(passage)
            passage = []
