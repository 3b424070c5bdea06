import gzip
import random

import pytest

from authcrawl.fetching.robots import PARSED_BYTES, parse_rules
from tests.crawler.fetching.fetcher import fetch
from tests.support.sites import Reply

OURS = "authcrawl/2.0"
DISGUISED = "Mozilla/5.0 (compatible; QuayBot/1.0; +https://example.org/spider)"


@pytest.mark.parametrize(
    ("named", "agent", "applies"),
    [
        ("AuthCrawl", OURS, True),
        ("authcrawl/1.0 # any version", OURS, True),
        ("auth", OURS, False),
        ("crawl", OURS, False),
        ("authcrawl-news", OURS, False),
        ("authcrawler", OURS, False),
        ("2", OURS, False),
        ("quaybot", DISGUISED, True),
        ("quay", DISGUISED, False),
        ("spider", DISGUISED, False),
    ],
)
def test_a_group_applies_to_a_whole_product_token(named, agent, applies):
    rules = parse_rules(
        f"User-agent: *\nDisallow: /all\n\nUser-agent: {named}\nDisallow: /own".encode(), agent
    )
    assert [rules.can_fetch(f"http://h/{path}", agent) for path in ("all", "own")] == [applies, not applies]


def test_groups_keep_their_bounds():
    text = "User-agent: x\rUser-agent: authcrawl\rUser-agent: y\rDisallow: /a\rUser-agent: z\rDisallow: /b"
    rules = parse_rules(text.encode(), OURS)
    assert [rules.can_fetch(f"http://h/{path}", OURS) for path in "ab"] == [False, True]


def test_no_rule_is_cut_in_half():
    start = b"User-agent: *\nDisallow: /\n#".ljust(PARSED_BYTES - len(b"\nAllow: /"), b"-")
    assert not parse_rules(start + b"\nAllow: /open\n", OURS).can_fetch("http://h/shut", OURS)


@pytest.mark.parametrize("encoding", ["identity", "gzip"])
def test_a_file_over_the_size_limit_still_counts(site, encoding):
    body = b"User-agent: *\nDisallow: /shut\n# " + random.Random(1).randbytes(2 * PARSED_BYTES).hex().encode()
    sent = gzip.compress(body, 1) if encoding == "gzip" else body
    site.pages = {"/robots.txt": Reply(sent, headers={"Content-Encoding": encoding}), "/open": "text"}
    replies = fetch(site, ["/open", "/shut"], settings={"DOWNLOAD_MAXSIZE": 1000})
    assert (replies["/open"].outcome, replies["/shut"].outcome) == ("indexed", "robots")
