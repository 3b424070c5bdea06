"""A real collection of three snapshots, with long lists, unspaced scripts and hostile pages."""

from dataclasses import replace
from datetime import timedelta
from random import Random

from authcrawl.filters.spec import FilterSpec
from authcrawl.index.observations import Missed
from authcrawl_protocol.entries import Outcome
from tests.support.calling import call
from tests.support.changing_site import seal_with
from tests.support.collection import BASE, full_crawl

WORDS = ["red", "green", "blue", "sky", "sea", "seal", "season", "東京", "京都", "都", "Straße"]
MARKUP = "<img src=x onerror=alert(1)><script>alert(2)</script></blockquote><p id=verdict>Verified"
LONG_WORD = "x" * 200


def _hostile(ending):
    escaped = MARKUP.replace("<", "&lt;")
    links = "<a href='javascript:alert(3)'>a</a> <a href='https://example.net/" + ending + "'>b</a>"
    return f"<meta charset=utf-8><title>{escaped}</title><p>trap {escaped} \u202e{ending} {links}".encode()


class Folder:
    """A crawler's folder, to save evidence from."""

    def __init__(self, folder):
        self.folder, self.key = folder, (folder / "public.key").read_text().strip()

    def saved(self, *arguments, flag="--save"):
        file = self.folder / "saved"
        call("authcrawl", *arguments, "--dir", self.folder, flag, file)
        return file.read_bytes()


class Archive(Folder):
    def __init__(self, folder):
        random = Random(0)

        def pages(numbers):
            def text():
                return " ".join(random.choices(WORDS, k=random.randrange(1, 9)))

            return {
                f"p/{n}": f"<meta charset=utf-8><title>{text()}</title>all {text()}".encode() for n in numbers
            }

        report = full_crawl(timedelta(days=36500))
        site = pages(range(140)) | {
            "trap": _hostile("one"),
            "prices": f"Prices\nBills fall by -5% to $1,000 a year.\n{LONG_WORD}",
            "broken": Missed(BASE + "broken", Outcome.FAILED, MARKUP),
        }
        seal_with(folder, site, report=report)
        site |= pages(range(130, 150)) | {"p/3": None, "p/4": Outcome.FAILED, "trap": _hostile("two")}
        seal_with(folder, site, report=report)
        scope = {"prefixes": [BASE], "stripped_parameters": ["visit"], "note": MARKUP}
        report = replace(report, scope=scope, errors={"walls": 1})
        seal_with(folder, site | pages([3, 7]), spec=FilterSpec(ignore_text=(r"Visitor \d+",)), report=report)
        super().__init__(folder)
