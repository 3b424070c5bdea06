import gzip
import random

import pytest

from authcrawl.fetching.robots_rules import PARSED_BYTES, RobotsRules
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
    rules = RobotsRules(
        f"User-agent: *\nDisallow: /all\n\nUser-agent: {named}\nDisallow: /own".encode(), agent
    )
    assert [rules.allows(f"http://host/{path}") for path in ("all", "own")] == [applies, not applies]


def test_groups_keep_their_bounds():
    text = "User-agent: x\rUser-agent: authcrawl\rUser-agent: y\rDisallow: /a\rUser-agent: z\rDisallow: /b"
    rules = RobotsRules(text.encode(), OURS)
    assert [rules.allows(f"http://host/{path}") for path in "ab"] == [False, True]


@pytest.mark.parametrize(
    ("lines", "allowed", "forbidden"),
    [
        ("Disallow: /|Allow: /docs/index.html", "/docs/index.html?a /robots.txt", "/docs/ /"),
        ("Disallow: /|Allow: /*/index.html$", "/a/b/index.html", "/a/ /a/index.html5"),
        ("Allow: /a|Disallow: /a/b|Allow: /a/b/c", "/a /a/b/c /A/b", "/a/b /a/bc"),
        ("Disallow: /tie|Allow: /tie|Disallow:|Allow:", "/tie /other", ""),
        ("Disallow: /|Allow: /$|Allow: /end$", "/ /end", "/? /end$ /end/"),
        ("Disallow: /a$b|Disallow: /c%24|Disallow: /d%2A", "/ab /c /dd", "/a$b /a%24b /c$ /d*"),
        ("Disallow: *.gif$|Disallow: /ab*ba$", "/a.gif?x /aba", "/a.gif /a.gif.gif /abba"),
        ("Disallow: /*?|Allow: /docs", "/a%3Fb /docs?page=2", "/a? /a?b"),
        ("Disallow: /%7Ea|Disallow: /~b|Disallow: /c%2fd", "/c/d", "/~a /%7eb /c%2Fd"),
        ("Disallow: /ツ|Disallow: /%E8", "/%E9 /%E3%83%85", "/%e3%83%84 /%e8"),
        ("Disallow: /go?to=https://a.b", "/go?to=a", "/go?to=https%3A%2F%2Fa.b /go?to=https://a.b"),
        ("Sitemap: /s|Crawl-delay: 1|Host: h||User-agent: other|Disallow: /a", "/b", "/a"),
        ("Disallow: /a|User-agent: other|Disallow: /b|USER-AGENT: *|disallow /c # note", "/b", "/a /c"),
        ("Disallow: /|User-agent: authcrawl", "/a", ""),
        ("# a note\u2028Disallow: /a|Dissallow: /b|Disallowed: /c", "/a /c", "/b"),
        ("Disallow: /" + "*a" * 50 + "$", "/" + "a" * 500 + "b", "/" + "a" * 50),
    ],
)
def test_rules_match_as_rfc_9309_says(lines, allowed, forbidden):
    rules = RobotsRules(f"\ufeffUser-agent: *|{lines}".replace("|", "\r\n").encode(), OURS)
    paths = f"{allowed} {forbidden}".split()
    assert [path for path in paths if rules.allows(f"http://host{path}")] == allowed.split()


def test_a_delay_is_for_the_crawlers_named_before_it():
    text = b"User-agent: other\nCrawl-delay: 60\nUser-agent: *\nCrawl-delay: 1.5\nCrawl-delay: inf"
    assert RobotsRules(text, OURS).crawl_delay == 1.5


def test_no_rule_is_cut_in_half():
    start = b"User-agent: *\nDisallow: /\n#".ljust(PARSED_BYTES - len(b"\nAllow: /"), b"-")
    assert not RobotsRules(start + b"\nAllow: /open\n", OURS).allows("http://host/shut")


@pytest.mark.parametrize("encoding", ["identity", "gzip"])
def test_a_file_over_the_size_limit_still_counts(site, encoding):
    body = b"User-agent: *\nDisallow: /shut\n# " + random.Random(1).randbytes(2 * PARSED_BYTES).hex().encode()
    sent = gzip.compress(body, 1) if encoding == "gzip" else body
    site.pages = {"/robots.txt": Reply(sent, headers={"Content-Encoding": encoding}), "/open": "text"}
    replies = fetch(site, ["/open", "/shut"], settings={"DOWNLOAD_MAXSIZE": 1000})
    assert (replies["/open"].outcome, replies["/shut"].outcome) == ("indexed", "robots")
