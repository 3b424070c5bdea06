"""Write what users of this release store, for later releases to open. Run once for each format version.

python -m tools.make_fixtures tests/fixtures/vN
"""

import shutil
import sys
import tempfile
from pathlib import Path

from tests.support.authority import Authority
from tests.support.commands import run, serving
from tests.support.sites import Reply, Site, html


def main(target: Path) -> None:
    (target / "evidence").mkdir(parents=True)
    crawler, owner = target / "crawler", target / "owner.key"
    pages = {
        "/": html("A fictional archive", "Home", ["report", "notes.txt", "minutes", "moved", "missing"]),
        "/report": html("The reservoir water is safe to drink.", "Report"),
        "/notes.txt": "Míša's notes on the reservoir, 東京",
        "/minutes": html("The board discussed the reservoir and lead pipes.", "Minutes"),
        "/moved": Reply(status=301, headers={"Location": "/report"}),
    }
    with Site(pages) as site, Authority() as authority, tempfile.TemporaryDirectory() as scratch:
        run("authcrawl", "crawl", f"{site.url}/", "--dir", crawler)
        run("authcrawl", "export", "--dir", crawler, "-o", target / "first.bundle")
        site.pages["/report"] = html("The reservoir water holds lead.", "Report")
        site.pages["/minutes"] = Reply(status=403)
        run("authcrawl", "crawl", "--dir", crawler)
        run("authcrawl", "stamp", "--dir", crawler, "--tsa", authority.url)
        shutil.copy(authority.root, target / "stamp-root.pem")
        run(
            "authcrawl-verify",
            "keygen",
            "example.org/owner",
            "-o",
            owner,
            env={"AUTHCRAWL_PASSPHRASE": "fixture"},
        )
        with serving(crawler) as server:
            trust = ("--key", crawler / "public.key", "--state", target / "state")
            cosigned = Path(scratch, "cosigned")
            signing = ("--snapshot", 2, "--owner-key", owner, "-o", cosigned)
            run(
                "authcrawl-verify",
                "cosign",
                server,
                *trust,
                *signing,
                env={"AUTHCRAWL_PASSPHRASE": "fixture"},
            )
            run("authcrawl", "attach", cosigned, "--dir", crawler, "--cosigner", f"{owner}.pub")
            for name, (command, *arguments) in {
                "search-compact": ("search", "reservoir -pipes OR minutes"),
                "search-paper": ("search", "reservoir lead", "--scheme", "paper"),
                "search-phrase": ("search", '"safe to drink"', "--snapshot", 1),
                "search-absence": ("search", "safe", "--at", "2999-01-01"),
                "page": ("page", f"{site.url}/report", "--original", Path(scratch, "original")),
                "history": ("history", f"{site.url}/report"),
                "diff": ("diff", 1, 2),
                "coverage": ("coverage",),
            }.items():
                saved = target / "evidence" / f"{name}.json"
                run("authcrawl-verify", command, server, *arguments, *trust, "--save", saved)
        run("authcrawl", "export", "--dir", crawler, "--since", 1, "-o", target / "second.bundle")
        # A writer that closes last folds the write-ahead log into the store.
        run(
            "authcrawl-server",
            "import",
            target / "second.bundle",
            "--dir",
            crawler,
            "--key",
            crawler / "public.key",
        )
    for leftover in (*target.rglob("lock"), *crawler.glob("store.sqlite-*")):
        assert leftover.name.endswith("shm") or not leftover.stat().st_size
        leftover.unlink()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
