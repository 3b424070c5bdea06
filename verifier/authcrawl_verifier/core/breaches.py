"""Holding one rule of a watch against each snapshot, and joining its faults into breaches."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace

from authcrawl_protocol.errors import Rejected, VerifierError
from authcrawl_verifier.core.verdicts import (
    Answer,
    Breach,
    Comparison,
    Finding,
    Hit,
    PageAssets,
)

# For one rule. One bad snapshot must not hide the others, and a dead server must not cost a timeout for each.
_MAX_FAILURES = 3
# Of a breach. Each costs requests, and a notice must stay short.
PAGES_QUOTED = 3

# Saves an answer's evidence, and gives the name of the file.
Keep = Callable[[Answer], str]


@dataclass(frozen=True)
class Fault:
    """What one snapshot has against a rule."""

    words: str
    answers: tuple[Answer, ...]  # that show it; the last is of that snapshot
    titles: Mapping[str, str] = field(default_factory=dict)  # of the pages at fault, by URL
    versions: tuple[str, ...] = ()  # where an edit is the fault, so that a second edit is a second breach
    quote: Callable[[], Mapping[str, Hit | Comparison]] = dict
    pictures: tuple[PageAssets, ...] = ()


def check_each(
    name: str, numbers: Iterable[int], check: Callable[[int], Fault | None], keep: Keep
) -> Finding:
    found: list[tuple[Breach, tuple[Answer, ...]]] = []  # oldest first
    failures: list[VerifierError] = []
    faults: dict[int, Fault] = {}
    # Newest first, so that a breach which still stands is found even if the server then fails.
    for number in sorted(numbers, reverse=True):
        try:
            fault = check(number)
        except VerifierError as error:
            failures.append(error)
            if len(failures) == _MAX_FAILURES:
                break
            continue
        if fault is None:
            continue
        faults[number] = fault
        breach = Breach(fault.words, number, number, fault.titles, fault.versions, pictures=fault.pictures)
        answers = fault.answers
        if found and _is_continued_by(breach, found[0][0]):
            later, later_answers = found.pop(0)
            breach, answers = replace(breach, last=later.last), (*answers, later_answers[-1])
        found.insert(0, (breach, answers))

    files: dict[int, str] = {}
    for key, answer in {id(answer): answer for _, answers in found for answer in answers}.items():
        # A breach is reported even if its evidence cannot be had or written.
        try:
            files[key] = keep(answer)
        except VerifierError as error:
            failures.append(error)
    breaches = []
    for breach, answers in found:
        evidence = tuple(dict.fromkeys(files[id(each)] for each in answers if id(each) in files))
        # Nor does it depend on the pages' texts. A forged one is a failure of its own.
        try:
            breaches.append(replace(breach, evidence=evidence, quoted=faults[breach.first].quote()))
        except VerifierError as error:
            breaches.append(replace(breach, evidence=evidence, lacks_texts=True))
            if isinstance(error, Rejected):
                failures.append(error)
    return Finding(name, tuple(breaches), tuple(failures))


def _is_continued_by(breach: Breach, later: Breach) -> bool:
    return (later.first, later.identity) == (breach.last + 1, breach.identity)


def titles_of(hits: Iterable[Hit]) -> dict[str, str]:
    return {hit.url: hit.title for hit in sorted(hits, key=lambda hit: hit.url)}
