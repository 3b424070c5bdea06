"""Which URLs belong to the site."""

import re
from collections.abc import Iterable

from authcrawl.filters import media
from authcrawl.frontier.patterns import parameters_of
from authcrawl.options import Options
from authcrawl.urls import host_of, origin_of

# Browsers and servers agree on no more than this.
MAX_URL_LENGTH = 2_083
# As in /download/17, /getfile.php?id=17, /DocumentCenter/View/17 and /report.pdf/view.
_DOWNLOAD = re.compile(
    r"(?:download|attach|upload|bitstream"
    r"|(?-i:(?<![a-z])|(?=[A-Z]))(?:get|view|show)?(?:files?|documents?|media|pdf)(?-i:(?![a-z])))"
    r"(?!.*\.(?:html?|css|js|png|jpe?g|gif|svg|webp|ico|mp[34])$)[^?]*[/?=][^/]",
    re.IGNORECASE,
)


class Scope:
    """A prefix covers both http and https, since sites link to themselves under either."""

    def __init__(self, prefixes: Iterable[str], options: Options) -> None:
        self._include = list(map(re.compile, options.include))
        self._exclude = list(map(re.compile, options.exclude))
        self.prefixes = sorted(set(prefixes))
        self._schemeless = tuple(map(_without_scheme, self.prefixes))
        self._document_hosts = set(map(host_of, [*self.prefixes, *options.document_origins]))
        self._reads_pictures = bool(options.filter_spec.ocr)

    def __contains__(self, url: str) -> bool:
        return _without_scheme(url).startswith(self._schemeless) and self._passes_patterns(url)

    def is_document(self, url: str) -> bool:
        """Whether it names a PDF, an office file or the like, and the user's patterns let it through."""
        names = [url, *(value for _, value in parameters_of(url))]
        is_picture = self._reads_pictures and media.names_picture(url)
        return (is_picture or any(map(media.names_document, names))) and self._passes_patterns(url)

    def serves_documents(self, url: str) -> bool:
        return host_of(url) in self._document_hosts

    def takes_document(self, url: str) -> bool:
        """Whether a link from within the scope brings it in, as a page whose own links are not followed."""
        return self.serves_documents(url) and self.is_document(url)

    def may_take_document(self, url: str) -> bool:
        """Like `takes_document`, but also for a URL that only looks like a download."""
        if not self.serves_documents(url):
            return False
        is_download = _DOWNLOAD.search(url, len(origin_of(url))) and self._passes_patterns(url)
        return bool(is_download) or self.is_document(url)

    def _passes_patterns(self, url: str) -> bool:
        is_included = not self._include or any(pattern.search(url) for pattern in self._include)
        return is_included and not self.excludes(url)

    def excludes(self, url: str) -> bool:
        return any(pattern.search(url) for pattern in self._exclude)


def seed_prefixes(seed: str, final: str) -> set[str]:
    """What a seed covers, given the URL at which its redirects end."""
    path, final_path = _path(seed), _path(final)
    folder = _folder(path)
    if final_path.startswith(f"{path}/"):
        folder = f"{path}/"  # it was a folder, typed without its slash
    moved = folder if final_path.startswith(folder) else _folder(final_path)
    return {origin_of(seed) + folder, origin_of(final) + moved}


def holds_document(content_type: str, body: bytes) -> bool:
    """Whether a body is a PDF, an office file or the like."""
    if media.binary_type(content_type, body):
        return not media.is_opaque(content_type, body[: media.SNIFFED_BYTES])
    return media.declared_type(content_type) in ("text/csv", media.RTF)


def _without_scheme(url: str) -> str:
    return url.partition("://")[2]


def _path(url: str) -> str:
    return url.removeprefix(origin_of(url)).partition("?")[0]


def _folder(path: str) -> str:
    return path[: path.rindex("/") + 1]
