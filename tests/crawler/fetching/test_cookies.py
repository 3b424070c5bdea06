"""Cookies are kept and sent as a browser does."""

import pytest

from authcrawl.fetching.cookies import Jar, parse_set_cookie, sent_to
from authcrawl.fetching.login import login_headers
from tests.crawler.fetching.fetcher import fetch, raw
from tests.support.sites import Reply, html

SETTER = "http://www.mill.example:8080/corn/sacks?from=/a/b"


@pytest.mark.parametrize(
    ("lines", "url", "sent"),
    [
        ([b'a="two words"', b'b={"c":1,"d":"\\073"}'], SETTER, 'a="two words"; b={"c":1,"d":"\\073"}'),
        ([b" a [1] = b=c ; unknown", b"alone", b"path=x"], SETTER, "a [1]=b=c; alone; path=x"),
        ([b"a=wide; Path=/", b"a=narrow; Path=/corn"], SETTER, "a=narrow; a=wide"),
        ([b"a=1", b"a=2; Domain=.MILL.example"], SETTER, "a=1; a=2"),
        ([b"a=1", b"b=2", b"a=3; Path=corn"], SETTER, "a=3; b=2"),
        ([b"a=1", b"b=2; Path=/"], "http://www.mill.example/cornet", "b=2"),
        ([b"a=1; Path=/", b"b=2; Path=/; Domain=mill.example"], "https://x.www.mill.example/", "b=2"),
        ([b"a=1; Domain=example", b"b=2; Domain=ill.example", b"c=3; Domain=other.example"], SETTER, ""),
        ([b"a=1; Secure"], SETTER, ""),
        ([b"a=1; Secure"], "https://www.mill.example/corn", "a=1"),
        ([b"a=1", b"a=; Max-Age=0", b"b=1", b"b=; expires=Thu, 01-Jan-1970 00:00:01 GMT"], SETTER, ""),
        (
            [b"a=1; Max-Age=60; Expires=Thu, 01 Jan 1970 00:00:00 GMT", b"b=2; Expires=soon"],
            SETTER,
            "a=1; b=2",
        ),
        (
            [b"a=1; Max-Age=" + b"9" * 400, b"b=2; Expires=1 Foo 2020", b"c=3; Max-Age=x"],
            SETTER,
            "a=1; b=2; c=3",
        ),
        ([b"", b"=", b"a=\x00", b"b=" + b"x" * 5000], SETTER, ""),
    ],
)
def test_what_a_browser_would_send(lines, url, sent):
    jar = Jar()
    for cookie in filter(None, (parse_set_cookie(line, SETTER) for line in lines)):
        jar.keep(cookie)
    assert "; ".join(cookie.pair for cookie in sent_to(url, jar)) == sent


def test_a_later_login_line_replaces_a_name_but_one_line_may_have_it_twice():
    headers = login_headers(["Cookie: a=0; z=9"], ["a=1; b=2", 'b="x y"; b=4'])
    assert headers == {"Cookie": 'z=9; a=1; b="x y"; b=4'}


def test_every_byte_goes_back_as_it_came(site):
    lines = [b"n=Zo\xeb; Path=/", b'q="a b"; Path=/', b"n=\xc3\xa5; Path=/vault"]
    wanted = b'k=\xe9; k="2"; n=\xc3\xa5; n=Zo\xeb; q="a b"'
    head = b"".join(b"Set-Cookie: %s\r\n" % line for line in lines)
    refuse = raw(b"HTTP/1.1 403 No\r\n%sConnection: close\r\nContent-Length: 0\r\n\r\n" % head)
    site.pages["/vault/gold"] = lambda request: (
        html("ingots") if request.headers["Cookie"].encode("latin-1") == wanted else refuse(request)
    )
    login = login_headers([], [b'k=\xe9; k="2"'.decode(errors="surrogateescape")])
    assert b"ingots" in fetch(site, ["/vault/gold"], headers=login)["/vault/gold"].body


def test_cookies_can_be_switched_off(site):
    site.pages["/"] = Reply("", 403, {"Set-Cookie": "pass=granted"})
    assert fetch(site, ["/"], settings={"COOKIES_ENABLED": False})["/"].status == 403
    assert [headers["Cookie"] for _, headers in site.requests] == [None, None]
