"""The sources of a picture: `src`, `srcset`, and the attributes from which scripts would fill those in."""

import math
import re

from authcrawl_common.asset_addresses import LAZY_BACKGROUNDS, candidates, is_inline, lazy_names
from authcrawl_verifier.presentation.look.css import css_url
from authcrawl_verifier.presentation.look.parsing import Attributes, Tag
from authcrawl_verifier.presentation.look.supply import NOTHING, Place

# Under other names there may be a picture for zooming or for errors, which must not replace a real one.
_SURELY_LAZY = re.compile(r"data-(?:(?:lazy-?)?src(?:set)?|original(?:-?set)?|lazy|echo)")
_DESCRIPTOR = re.compile(r"(?:\d+w|(?:\d+|\d*\.\d+)x)?", re.A)
_WINDOW_PIXELS = 1280
_PIXELS = {"px": 1, "em": 16, "rem": 16, "vw": _WINDOW_PIXELS / 100}
_LENGTH = r"(?<![\d.])(\d+(?:\.\d+)?)(px|r?em|vw)"


def _lazy_sources(tag: Tag, place: Place) -> tuple[str, str]:
    names = [name for name in lazy_names(tag.attributes) if tag.get(name)]
    usable = list(filter(_SURELY_LAZY.fullmatch, names))
    if not tag.get("srcset") and is_inline(tag.get("src") or NOTHING):
        usable += names
    elif place.supply.look.is_rendering:  # the scripts have done their work
        usable = []
    src = next((tag.get(name) for name in usable if "set" not in name), "")
    return src, next((tag.get(name) for name in usable if "set" in name), "")


def picture_sources(tag: Tag, place: Place) -> Attributes:
    """The `src` and `srcset` for an `img`, a `source` or an `input`."""
    supply, base = place.supply, place.base

    def is_had(address: str) -> bool:
        return is_inline(address) or supply.find(base, address) is not None

    for src, srcset in (_lazy_sources(tag, place), (tag.get("src"), tag.get("srcset"))):
        named = candidates(srcset)
        had = [each for each in named if is_had(each[0])]
        if not had and not is_had(src):
            # A browser loads only one source of a picture.
            if tag.name != "source" or not supply.look.is_rendering:
                supply.expect(base, src or (named[0][0] if named else ""))
            continue
        kept = _for_ordinary_screen(had, tag.get("sizes"), is_had(src))
        listed = (f"{url} {size}" for address, size in kept if (url := supply.inline(base, address)))
        sources = {"srcset": ", ".join(listed), "src": supply.inline(base, src)}
        # With no room for either, the picture is shown as broken.
        return {name: value for name, value in sources.items() if value} or {"src": NOTHING}
    return {"src": NOTHING} if tag.get("src") or tag.get("srcset") else {}


def _for_ordinary_screen(had: list[tuple[str, str]], sizes: str, has_src: bool) -> list[tuple[str, str]]:
    """Among data: URLs Chromium takes the largest on any screen. So leave out those that are too large."""
    valid = [each for each in had if _DESCRIPTOR.fullmatch(each[1])]
    width = _width_in_window(sizes) or _WINDOW_PIXELS
    densities = [float(size[:-1] or 1) / (width if size.endswith("w") else 1) for _, size in valid]
    src_counts = has_src and not any(size.endswith("w") for _, size in valid)
    enough = 1 if src_counts else min((each for each in densities if each >= 1), default=math.inf)
    return [each for each, density in zip(valid, densities, strict=True) if density <= enough]


def _width_in_window(sizes: str) -> float:
    """By the first entry whose terms an ordinary window meets, or 0 if that is no plain length."""
    for entry in sizes.split(","):
        terms = re.findall(rf"(min|max)-width\s*:\s*{_LENGTH}", entry, re.A)
        spare = ((bound, float(number) * _PIXELS[unit] - _WINDOW_PIXELS) for bound, number, unit in terms)
        if entry.strip() != "auto" and all(by >= 0 if bound == "max" else by <= 0 for bound, by in spare):
            length = re.search(rf"{_LENGTH}\s*$", entry, re.A)
            return float(length[1]) * _PIXELS[length[2]] if length else 0
    return 0


def lazy_background(tag: Tag, place: Place) -> str:
    """A declaration for the background that a script would give the element, or ""."""
    written = next(filter(None, map(tag.get, LAZY_BACKGROUNDS)), "")
    address = re.sub(r"""^url\(["']?|["']?\)$""", "", written.strip())
    url = address and place.supply.find(place.base, address) and place.supply.inline(place.base, address)
    return f";background-image:{css_url(url)}" if url else ""


def without_repeats(children: list[Tag | str], place: Place) -> list[Tag | str]:
    """Without the lazy pictures that a `noscript` beside them repeats."""

    def urls(src: str, srcset: str) -> set[str]:
        return {place.supply.url(place.base, each) for each in (src, *dict(candidates(srcset)))} - {""}

    def pictures(child: Tag | str, *names: str) -> list[Tag]:
        return child.find_all("img") if isinstance(child, Tag) and child.name in names else []

    spare = (each for child in children for each in pictures(child, "noscript"))
    if not (shown := {url for each in spare for url in urls(each.get("src"), each.get("srcset"))}):
        return children
    return [
        child
        for child in children
        if not any(shown & urls(*_lazy_sources(each, place)) for each in pictures(child, "img", "picture"))
    ]
