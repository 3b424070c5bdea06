"""Web archives, written by hand so that they can be wrong."""

import io
import zipfile

from authcrawl.sources.archives import Archives
from authcrawl.sources.found import Found
from tests.support.collection import png

SITE = "https://example.org/"


def record(kind, name, block=b"", day=1, **fields):
    url = name if ":" in name else SITE + name
    fields = {"Type": kind, "Target-URI": url, "Date": f"2001-01-{day:02}T00:00:00Z", **fields}
    fields.setdefault("Record-ID", f"<urn:test:{kind}:{name}:{day}>")
    head = "".join(f"WARC-{name.replace('_', '-')}: {value}\r\n" for name, value in fields.items())
    return f"WARC/1.1\r\n{head}Content-Length: {len(block)}\r\n\r\n".encode() + block + b"\r\n\r\n"


def response(name, body="", status=200, headers="", kind="response", **fields):
    head = f"HTTP/1.1 {status} X\r\nContent-Type: text/plain\r\n{headers}\r\n".encode()
    return record(kind, name, head + (body.encode() if isinstance(body, str) else body), **fields)


def capture(name, date, body="", status=200, media_type="text/html", kind="response", **fields):
    head = f"HTTP/1.1 {status} X\r\nContent-Type: {media_type}\r\n\r\n".encode()
    date = f"{date}T12:00:00Z" if len(date) == len("2011-01-01") else date
    fields = {"Date": date, "Record-ID": f"<urn:{kind}:{name}:{date}>", **fields}
    return record(kind, name, head + (body.encode() if isinstance(body, str) else body), **fields)


def picture(name, date, colour):
    return capture(name, date, png(colour), media_type="image/png")


def wacz(files, compression=zipfile.ZIP_STORED):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", compression) as package:
        for name, content in {"datapackage.json": "{}", **files}.items():
            package.writestr(name, content)
    return packed.getvalue()


def found(*paths):
    """For each URL, its body or outcome, and any outcome that follows."""
    results = {}
    archives = Archives(paths)
    for item in (*archives.losses(), *archives.items(archives.urls)):
        value = item.document.body.decode() if isinstance(item, Found) else item.outcome
        results.setdefault(item.url.removeprefix(SITE), []).append(value)
    return results
