"""Typed access to JSON from outside. Whatever does not fit is `Rejected`."""

import json
import re
from collections.abc import Mapping
from typing import Any, TypeVar

from authcrawl_protocol.encoding import HASH_BYTES, decode_base64, decode_text
from authcrawl_protocol.errors import Rejected

_T = TypeVar("_T")

# The largest integer that every JSON reader keeps exact.
MAX_NUMBER = 2**53 - 1
# Strings, brackets and commas. Parsed, each takes up to a hundred bytes. The most that honest JSON has is
# two for each of a page's 100,000 links.
MAX_PARTS = 2**20
# Honest JSON nests a few deep. Where something has raised Python's recursion limit, as importing py_ecc
# does, the parser would overflow the C stack.
MAX_DEPTH = 200

_PART = re.compile(rb'"(?:[^"\\]++|\\.)*+"?|([\[{])|([\]}])|,', re.DOTALL)


def _check_shape(data: bytes, what: str) -> None:
    if len(data) <= MAX_PARTS and data.count(b"[") + data.count(b"{") <= MAX_DEPTH:
        return
    depth = 0
    for count, part in enumerate(_PART.finditer(data)):
        depth += (part.lastindex == 1) - (part.lastindex == 2)
        if count >= MAX_PARTS or depth > MAX_DEPTH:
            raise Rejected(f"{what} has far more parts, or nests far deeper, than any answer")


def encode_json(value: object) -> bytes:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"), sort_keys=True).encode()


class Fields:
    """A JSON object. `what` names it in rejections."""

    __slots__ = ("raw", "what")

    def __init__(self, value: object, what: str) -> None:
        if not isinstance(value, dict):
            raise Rejected(f"{what} is not a JSON object")
        self.raw: Mapping[str, Any] = value
        self.what = what

    @classmethod
    def parse(cls, data: bytes, what: str) -> "Fields":
        _check_shape(data, what)
        try:
            return cls(json.loads(decode_text(data, what)), what)
        except ValueError:
            raise Rejected(f"{what} is not JSON") from None

    def has(self, name: str) -> bool:
        return self.raw.get(name) is not None

    def number(self, name: str) -> int:
        return self._number(self.raw.get(name), name)

    def numbers(self, name: str) -> list[int]:
        return [self._number(item, name) for item in self.items(name)]

    def flag(self, name: str) -> bool:
        return self._typed(self.raw.get(name), bool, name)

    def text(self, name: str) -> str:
        return self._text(self.raw.get(name), name)

    def binary(self, name: str, size: int | None = None) -> bytes:
        return self._binary(self.raw.get(name), name, size)

    def nested(self, name: str) -> "Fields":
        return Fields(self._typed(self.raw.get(name), dict, name), self.what)

    def counts(self, name: str) -> dict[str, int]:
        counts = self.nested(name)
        return {self._text(key, name): counts.number(key) for key in counts.raw}

    def texts(self, name: str, count: int | None = None) -> list[str]:
        return [self._text(item, name) for item in self.items(name, count)]

    def binaries(self, name: str, count: int | None = None, size: int | None = None) -> list[bytes]:
        return [self._binary(item, name, size) for item in self.items(name, count)]

    def hashes(self, name: str) -> list[bytes]:
        return self.binaries(name, size=HASH_BYTES)

    def objects(self, name: str, count: int | None = None) -> list["Fields"]:
        return [Fields(item, self.what) for item in self.items(name, count)]

    def items(self, name: str, count: int | None = None) -> list[object]:
        items: list[object] = self._typed(self.raw.get(name), list, name)
        if count is not None and len(items) != count:
            raise Rejected(f"{self.what} has {len(items)} items in '{name}', where {count} are due")
        return items

    def _typed(self, value: object, kind: type[_T], name: str) -> _T:
        if type(value) is not kind:
            raise Rejected(f"{self.what} lacks a well-formed '{name}'")
        return value

    def _number(self, value: object, name: str) -> int:
        number = self._typed(value, int, name)
        if not 0 <= number <= MAX_NUMBER:
            raise Rejected(f"{self.what} has a number out of range in '{name}'")
        return number

    def _text(self, value: object, name: str) -> str:
        text = self._typed(value, str, name)
        if not text.isascii():
            try:
                text.encode()
            except UnicodeEncodeError:
                raise Rejected(f"{self.what} has a lone surrogate in '{name}'") from None
        return text

    def _binary(self, value: object, name: str, size: int | None) -> bytes:
        data = decode_base64(self._typed(value, str, name), f"'{name}' in {self.what}")
        if size is not None and len(data) != size:
            raise Rejected(f"{self.what} has {len(data)} bytes in '{name}', where {size} are due")
        return data
