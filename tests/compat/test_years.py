"""Earlier releases know nothing of erasures, new keys or dated history. They give a true answer or none.

The truth is what a snapshot held when it was sealed. An old verifier cannot say that a page was erased,
so an answer that quietly left one out would be false.
"""

import json
import shutil
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.compat.releases import EARLIER, FIRST, NEW, SECOND
from tests.crawler.sources.archiving import capture
from tests.support.sites import Site, html
from tests.support.traces import traces

pytestmark = pytest.mark.compat

FIXTURES = Path(__file__).parents[1] / "fixtures"
SCHEMES = {FIRST: ("compact", "paper"), SECOND: ("auto", "postings", "compact", "paper")}
ARCHIVED = {
    2016: {
        "/": "welcome to the town hall",
        "/people": "the town clerk has asthma",
        "/rules": "no dogs in the town park",
    },
    2017: {"/": "welcome to the new town hall"},
}
# Each with the snapshot that shows the site as it then was.
DATES = {"2016-12-31": 1, "2018-01-01": 2}
LINKS = ("people", "rules", "story")
ERASED = {"/people": (1, 2, 3), "/story": (3, 4, 5)}
QUERIES = {
    "asthma": lambda text: "asthma" in text,
    "scandal": lambda text: "scandal" in text,
    "dogs": lambda text: "dogs" in text,
    "town": lambda text: "town" in text,
    "arsenic": lambda text: False,
    "town -asthma": lambda text: "town" in text and "asthma" not in text,
    "NOT asthma NOT scandal": lambda text: "asthma" not in text and "scandal" not in text,
    "NOT dogs": lambda text: "dogs" not in text,
    "asthma OR dogs": lambda text: "asthma" in text or "dogs" in text,
    '"town hall"': lambda text: "town hall" in text,
}
# The stage of the folder, and the key that the reader has.
AFTER_ERASURES = [("erased", "first"), ("handed over", "first"), ("rekeyed", "newest")]
READERS = [("imported", "first"), *AFTER_ERASURES]


def title(path):
    return path.strip("/").title() or "Home"


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """Today's servers on four stages of one folder, and in `held` each snapshot's texts by path.

    | snapshot | made by                                                 | last of the stage |
    |----------|---------------------------------------------------------|-------------------|
    | 1, 2     | The years 2016 and 2017                                 |                   |
    | 3, 4     | Crawls. `/people` loses the word "asthma" in 4          | imported          |
    | 5        | An erasure of the versions that match it, in 1 to 3     |                   |
    | 6        | An erasure of `/story`, in 3 to 5, which removes it too |                   |
    | 7        | A crawl                                                 | erased            |
    | 8        | A hand-over, which both keys sign                       | handed over       |
    | 9        | A crawl                                                 | rekeyed           |
    """
    work = tmp_path_factory.mktemp("town")
    folder, held, stages, pages = work / "crawler", {}, {}, {}

    def sealed():
        held[len(held) + 1] = dict(pages)

    def seal(*command):
        NEW.run("authcrawl", *command, "--dir", folder)
        sealed()

    def crawl(changes):
        pages.update(changes)
        site.pages = {path: html(text, title(path), LINKS) for path, text in pages.items()}
        seal("crawl", f"{site.url}/")

    def keep(stage):
        stages[stage] = SimpleNamespace(folder=shutil.copytree(folder, work / stage), size=len(held))

    with Site() as site:
        with (work / "years.warc").open("wb") as archive:
            for year, captured in ARCHIVED.items():
                for path, text in captured.items():
                    archive.write(capture(site.url + path, f"{year}-06-01", html(text, title(path))))
                pages.update(captured)
                sealed()
        NEW.run("authcrawl", "add", "--history", "year", archive.name, "--dir", folder)
        crawl(
            {
                "/": "the town hall is open",
                "/people": "the town clerk has asthma and eczema",
                "/rules": "dogs may run in the town park",
                "/story": "a scandal in the town hall",
            }
        )
        crawl({"/people": "the town clerk works hard"})
        keep("imported")
        seal("erase", "--matching", "asthma", "--reason", "court order 12/34", "--yes")
        del pages["/story"]
        seal("erase", f"{site.url}/story", "--reason", "retracted", "--yes")
        crawl({"/rules": "dogs must be on a lead in the town park"})
        keep("erased")
        seal("rotate-key")
        keep("handed over")
        crawl({"/people": "the town clerk has two dogs"})
        keep("rekeyed")
    keys = {"first": stages["erased"].folder / "public.key", "newest": folder / "public.key"}
    assert keys["first"].read_text() != keys["newest"].read_text()
    with ExitStack() as stack:
        for stage in stages.values():
            stage.server = stack.enter_context(NEW.serving(stage.folder))
        yield SimpleNamespace(site=site.url, work=work, held=held, stages=stages, keys=keys)


def questions(release, size):
    # Before, at and after each erasure and the hand-over.
    numbers = [number for number in (1, 3, 4, 5, 6, 8, 9) if number <= size]
    for number in numbers:
        for query in QUERIES:
            yield from (
                ("search", query, "--snapshot", number, "--scheme", each) for each in SCHEMES[release]
            )
            if release is SECOND:
                yield ("search", query, "--snapshot", number, "--top", 9)
        yield from (("page", path, "--snapshot", number) for path in ("/people", "/story", "/rules"))
    yield from (("history", path) for path in ("/", "/people", "/story", "/rules"))
    yield from (("diff", number - 1, number) for number in range(2, size + 1))
    yield ("diff", 1, size)
    for date in (*DATES, "2999-01-01"):
        yield from (("search", "dogs", "--at", date), ("page", "/rules", "--at", date))
    if release is SECOND:
        yield from (("when", query, "--from", first) for query in QUERIES for first in (1, 4, size))
        yield from (("when", "dogs", "--to", "2016-12-31"), ("diff", *DATES))


def ask_all(release, town, stage, key, asked=None):
    """The answers that verify, by question. The others must be refusals with a reason."""
    # A reader keeps one state for a key, with the checkpoint and the powers of the earlier stages.
    state = town.work / f"state of {release} with the {key} key"
    asked, lines = list(asked or questions(release, town.stages[stage].size)), []
    for command, subject, *options in asked:
        subject = town.site + subject if command in ("page", "history") else subject
        line = (command, "--key", town.keys[key], "--state", state, town.stages[stage].server)
        lines.append([str(each) for each in (*line, subject, *options)])
    (listed := town.work / "questions.json").write_text(json.dumps(lines))
    replies = json.loads(release.run("python", "-P", Path(__file__).with_name("asking.py"), listed).stdout)
    for question, (code, answer) in zip(asked, replies, strict=True):
        assert answer["verified"] == (code == 0), (question, answer)
        assert code == 0 or answer["reason"], question
    return {question: answer for question, (code, answer) in zip(asked, replies, strict=True) if code == 0}


def said_and_true(town, size, question, answer):
    """What an answer says, and what it should say, in the same form."""
    command, subject, *rest = question
    held = town.held

    def paths(pages):
        return sorted(each["url"].removeprefix(town.site) for each in pages)

    def matching(number):
        return sorted(path for path, text in held[number].items() if QUERIES[subject](text))

    def numbers(periods):
        return [number for each in periods for number in range(each["first"], each["last"] + 1)]

    if command == "diff":
        old, new = (held[DATES.get(each, each)] for each in (subject, *rest))
        changed = [path for path in old.keys() & new.keys() if old[path] != new[path]]
        return (
            [paths(answer[kind]) for kind in ("added", "changed", "removed")],
            [sorted(each) for each in (new.keys() - old.keys(), changed, old.keys() - new.keys())],
        )
    options = dict(zip(rest[::2], rest[1::2], strict=True))
    number = options.get("--snapshot") or DATES.get(options.get("--at") or options.get("--to"), size)
    if command == "search":
        said = answer["snapshot"], answer["count"], paths(answer["results"])
        return said, (number, len(matching(number)), matching(number))
    if command == "page":
        text = held[number].get(subject)
        return (answer["snapshot"], answer["text"] or None), (number, text and f"{title(subject)}\n{text}")
    if command == "when":
        said = [(at, *paths([page])) for page in answer["pages"] for at in numbers(page["periods"])]
        span = range(options.get("--from", 1), number + 1)
        return sorted(said), [(at, path) for at in span for path in matching(at)]
    assert command == "history"
    versions = [each.get("version") or None for each in answer["periods"] for _ in numbers([each])]
    texts = [held[at].get(subject) for at in range(1, size + 1)]
    # Each snapshot stands for the first one with the same version.
    return tuple([each and row.index(each) + 1 for each in row] for row in (versions, texts))


@pytest.fixture(scope="module", params=EARLIER, ids=str)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def answers(release, town):
    return {reader: ask_all(release, town, *reader) for reader in READERS}


@pytest.mark.parametrize(("stage", "key"), READERS)
def test_every_answer_that_verifies_is_true(release, town, answers, stage, key):
    size = town.stages[stage].size
    compared = {each: said_and_true(town, size, each, answer) for each, answer in answers[stage, key].items()}
    assert {question: pair for question, pair in compared.items() if pair[0] != pair[1]} == {}
    kinds = {"search", "page", "history", "diff"} | ({"when"} if release is SECOND else set())
    assert {command for command, *_ in compared} == kinds


def test_imported_years_answer_by_number_but_not_by_date(release, answers):
    """These verifiers go by the day of sealing, and nothing was sealed in those years."""
    refused = set(questions(release, 4)) - answers["imported", "first"].keys()
    by_date = {each for each in questions(release, 4) if DATES.keys() & each}
    # The paper's scheme has no negation.
    negated = {
        each for each in questions(release, 4) if "paper" in each and ("NOT" in each[1] or "-" in each[1])
    }
    assert refused == by_date | negated
    assert by_date


@pytest.mark.parametrize("reader", AFTER_ERASURES, ids="-".join)
def test_what_needs_an_erased_page_is_refused(release, answers, reader):
    needing = {("history", path) for path in ERASED} | {("diff", 2, 3), ("diff", 3, 4)}
    needing |= {("page", path, "--snapshot", 3) for path in ERASED}
    needing |= {
        ("search", query, "--snapshot", number, "--scheme", scheme)
        for query, number in (("asthma", 1), ("asthma", 3), ("scandal", 4), ("town", 3))
        for scheme in SCHEMES[release]
    }
    needing |= {("search", "NOT dogs", "--snapshot", 3, "--scheme", "compact")}
    if release is SECOND:
        needing |= {("when", "asthma", "--from", 1), ("search", "asthma", "--snapshot", 3, "--top", 9)}
    assert needing <= answers["imported", "first"].keys()
    assert needing & answers[reader].keys() == set()


@pytest.mark.parametrize("reader", AFTER_ERASURES, ids="-".join)
def test_what_needs_no_erased_page_is_still_answered(release, town, answers, reader):
    given, size = answers[reader], town.stages[reader[0]].size
    for path in ("/people", "/story", "/rules"):
        for number in (1, 3, 4, 5, 6):
            assert (("page", path, "--snapshot", number) in given) == (number not in ERASED.get(path, ()))
    for number in (1, 3, 4, 5, 6):
        assert given["search", "dogs", "--snapshot", number, "--scheme", "compact"]["count"] == 1
    for query in QUERIES:
        for scheme in set(SCHEMES[release]) - {"paper"}:
            assert ("search", query, "--snapshot", 6, "--scheme", scheme) in given
    assert given["search", "dogs", "--at", "2999-01-01"]["snapshot"] == size
    assert {("history", "/rules"), ("diff", 6, 7)} <= given.keys()
    assert release is FIRST or ("when", "dogs", "--from", 1) in given


def test_the_first_key_verifies_nothing_once_the_new_key_signs_alone(release, town, answers):
    one_of_each_kind = {question[0]: question for question in answers["handed over", "first"]}
    assert ask_all(release, town, "rekeyed", "first", one_of_each_kind.values()) == {}


@pytest.mark.parametrize(("maker", "fixture"), [(FIRST, "v1"), (SECOND, "v2")], ids=str)
def test_a_folder_of_an_earlier_release_is_erased_from_and_given_a_new_key(maker, fixture, tmp_path):
    folder = shutil.copytree(FIXTURES / fixture / "crawler", tmp_path / "crawler")
    first_key, words = FIXTURES / fixture / "crawler/public.key", ("discussed", "pipes", "drink")
    remembered = json.loads((folder / "remembered.json").read_text())
    # That witness is gone, and its port may be anyone's.
    remembered["options"].pop("witnesses", None)
    (folder / "remembered.json").write_text(json.dumps(remembered))
    (site,) = remembered["options"]["seeds"]
    signed = {path: path.read_bytes() for path in folder.glob("public/*/*")}
    assert {word.decode() for word, _ in traces(words, folder)} == set(words)

    for command in (
        ("erase", f"{site}minutes", "--reason", "court order 12/34", "--yes"),
        ("erase", "--matching", "drink", "--reason", "retracted", "--yes"),
        ("rotate-key",),
    ):
        NEW.run("authcrawl", *command, "--dir", folder, "--accept-clock")
    NEW.run("authcrawl", "fsck", "--dir", folder)
    assert traces(words, folder) == set()
    assert (folder / "public.key").read_text() != first_key.read_text()
    assert {path: path.read_bytes() for path in signed} == signed != {}

    with NEW.serving(folder) as server:
        for release, key in ((NEW, first_key), (NEW, folder / "public.key"), (maker, first_key)):
            trust = ("--key", key, "--state", tmp_path / f"state of {release}")
            kept = release.verify("page", server, f"{site}report", "--snapshot", 2, *trust)
            assert kept["text"] == "Report\nThe reservoir water holds lead."
            for number in (1, 2):
                found = release.verify("search", server, "notes", "--snapshot", number, *trust)
                assert [each["url"] for each in found["results"]] == [f"{site}notes.txt"]
                erased = ("page", server, f"{site}minutes", "--snapshot", number, *trust)
                if release is NEW:
                    assert NEW.verify(*erased)["outcome"] == "erased"
                    assert ("key_replaced" in found["warning_codes"]) == (key == first_key)
                else:
                    release.verify(*erased, expect=3)
