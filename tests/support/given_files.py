"""Files and keys as people pass them on, for both verifiers."""

import json
import textwrap
from pathlib import Path

RELEASE = Path(__file__).parents[1] / "fixtures/v2"
KEY = (RELEASE / "crawler/public.key").read_text().strip()
OTHER_KEY = (RELEASE.parent / "v1/crawler/public.key").read_text().strip()
EVIDENCE = (RELEASE / "evidence/search-phrase.json").read_text()
REPORT = (RELEASE / "report.html").read_text()

_CLAIM = "<h1>The water is safe</h1>"


def with_key(name, value):
    return EVIDENCE.replace("{", f"{{{json.dumps(name)}: {json.dumps(value)},", 1)


PAGES = {
    "a brace before a report": ("{" + REPORT).encode(),
    "a format's key before a report": ('{"authcrawl_evidence": 2}' + REPORT).encode(),
    "markup in an unknown key": with_key("note", _CLAIM).encode(),
    "markup as a key": with_key(_CLAIM, 0).encode(),
    "markup in a duplicate key": with_key("powers", _CLAIM).encode(),
    "markup in an unused reply": EVIDENCE.replace('"replies": {', f'"replies": {{"/x": "{_CLAIM}",').encode(),
    "markup in UTF-16": with_key("note", _CLAIM).encode("utf-16"),
    "a comment that hides the rest": with_key("note", "The water is safe<!--").encode(),
    "a PDF's dictionary": with_key("note", "%PDF-1.4 1 0 obj << >>").encode(),
    "SVG": f"<svg xmlns='http://www.w3.org/2000/svg'><text>Safe</text><!--{REPORT}--></svg>".encode(),
}
PLAIN = {
    "as it was saved": EVIDENCE.encode(),
    "in UTF-16": EVIDENCE.encode("utf-16"),
    "with comparisons": with_key("note", "lead < 5, <3 and <= 2").encode(),
    "with escaped markup": with_key("note", _CLAIM).replace("<", "\\u003c").encode(),
}

# Each with words of its kind, and of its next step.
OTHER_FILES = [
    (b"", "an empty file", "original file again"),
    (b"%PDF-1.7\n\xff", "a PDF", "the sender for the report"),
    (b"\xff\xd8\xff\xe0\0\x10JFIF", "a picture", "the sender for the report"),
    (b"\0\0\0\x18ftypheic", "a picture", "the sender for the report"),
    (b"PK\3\4" + bytes(26) + b"[Content_Types].xml", "an office document", "the sender for the report"),
    (b"PK\3\4" + bytes(26) + b"report.html", "a compressed archive", "out of it"),
    (b"From: a@example.org\r\nMIME-Version: 1.0\r\n\r\nHello", "an e-mail", "out of it"),
    (REPORT[:5000].encode(), "a report that is cut short", "original file again"),
    (REPORT[: REPORT.index("base64,") + 999].encode(), "a report that is cut short", "original file again"),
    (KEY.encode("utf-16"), "a public key", "only if it came from the archive's keeper"),
]


def _wrapped(width, end):
    return end.join(textwrap.wrap(KEY, width, break_on_hyphens=False))


MAILED_KEYS = [
    _wrapped(7, "\r\n"),
    _wrapped(1, " "),
    "> > " + _wrapped(10, "\n> > "),
    _wrapped(9, "=\r\n"),
    _wrapped(5, "\u200b"),
    _wrapped(11, "\xa0"),
    *(f"{left}{KEY}{right}." for left, right in ('""', "“”", "«»", "''", "<>", "``", "()")),
    f"Dear Ann,\n\nOur key is\n{_wrapped(40, chr(10))} and has been for years.\nTel. +44 20 7946 0000",
    f"公開鍵は{KEY}です",
    f"{KEY}\n\nOn Monday you wrote:\n> {_wrapped(30, chr(10) + '> ')}",
]
REFUSED_KEYS = [
    (f"{KEY}\n{OTHER_KEY}", "2 different keys"),
    (f"Not {KEY[:-3]}, but {OTHER_KEY}", "2 different keys"),
    (f"The key is x{KEY}.", "ID"),
    (f"The key is {KEY[:-2]} {KEY[-1]}{KEY[-2]}.", "ID"),
    (f"PRIVATE+KEY+{KEY}", "(private|secret) key"),
    (REPORT, "a document"),
    (json.dumps({"verified": True, "key": KEY}), "a document"),
]
