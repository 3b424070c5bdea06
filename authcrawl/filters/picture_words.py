"""The words that OCR read in a page's pictures. They are stored with its capture, and join its text."""

import json

from authcrawl.filters import marks
from authcrawl.filters.content import Content, tidy_lines
from authcrawl.filters.word_boundaries import mended_words

# By each picture's address, in the page's order. None stands for a picture that was not read.
PictureWords = dict[str, str | None]

_NOT_READ = "a picture could not be fetched, or OCR could not read it"


def encode_words(words: PictureWords) -> bytes:
    return json.dumps({"pictures": words}).encode() if words else b""


def decode_words(stored: bytes) -> PictureWords:
    """The address may have had a scan before, whose reading has no such key."""
    words: PictureWords = json.loads(stored or "{}").get("pictures", {})
    return words


def add_picture_words(content: Content, stored: bytes) -> None:
    # The sizes of one picture mostly read alike.
    for text in dict.fromkeys(decode_words(stored).values()):
        if text is None:
            content.flaws.append(_NOT_READ)
        else:
            content.lines += (f"{marks.PICTURE} {line}" for line in tidy_lines(text))
            content.other_readings += mended_words(tidy_lines(text))
