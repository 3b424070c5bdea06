"""ZIP, gzip and tar files: the name and the text of each file in them."""

import gzip
import io
import re
import tarfile

from authcrawl.filters import media
from authcrawl.filters.content import Content, one_line
from authcrawl.filters.nesting import Nesting, reading_part
from authcrawl.filters.office.packages import read_package
from authcrawl.filters.office.parts import ZipParts
from authcrawl.filters.types import Document

# What file managers leave in folders. It holds icons and window positions.
_FILE_MANAGER_DATA = re.compile(r"(^|/)(\._[^/]*|\.DS_Store|Thumbs\.db)$")
_GZIP_SUFFIX = re.compile(r"\.gz(?=$|\?)", re.IGNORECASE)


def read_container(media_type: str, body: bytes, url: str, nesting: Nesting) -> tuple[str, Content]:
    if media_type == media.GZIP:
        inner_url = _GZIP_SUFFIX.sub("", url)
        inner = nesting.unpack(gzip.GzipFile(fileobj=io.BytesIO(body)))
        return media_type, nesting.read(Document(inner_url, inner, media.type_by_name(inner_url)))
    if media_type == media.TAR:
        return media_type, _read_tar(body, nesting)
    parts = ZipParts(body, nesting)
    return read_package(parts, url, nesting) or (media_type, _read_zip(parts, nesting))


def _read_zip(parts: ZipParts, nesting: Nesting) -> Content:
    content = Content()
    content.asides += map(one_line, parts.comments())
    for name, unpack in parts:
        if not _FILE_MANAGER_DATA.search(name):
            content.lines.append(one_line(name))
            with reading_part(content, name):
                nesting.add(content, name, unpack())
    return content


def _read_tar(body: bytes, nesting: Nesting) -> Content:
    content = Content()
    with reading_part(content, "the archive"), tarfile.open(fileobj=io.BytesIO(body), mode="r:") as archive:
        for member in archive:
            if (
                member.isfile()
                and not _FILE_MANAGER_DATA.search(member.name)
                and (file := archive.extractfile(member))
            ):
                content.lines.append(one_line(member.name))
                with reading_part(content, member.name):
                    # Only a file with holes is larger than its place in the archive.
                    nesting.add(
                        content, member.name, nesting.unpack(file) if member.issparse() else file.read()
                    )
        # The library takes a damaged header for the end.
        if body[archive.offset :].strip(b"\0") or archive.offset >= len(body):
            content.flaws.append("the archive is damaged or cut short, so files may be missing")
    return content
