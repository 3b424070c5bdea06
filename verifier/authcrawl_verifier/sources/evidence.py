"""Answering requests from evidence, however its writer batched them.

Nothing here is trusted: a reply that is put together from others is checked like any reply.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import islice, repeat
from urllib.parse import parse_qsl

from authcrawl_protocol import tree
from authcrawl_protocol.encoding import encode_base64, pack
from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.fields import Fields, encode_json
from authcrawl_protocol.wire import decode_record, encode_record
from authcrawl_verifier.core.replies import NotHeld, parse_reply

_NUMBER = "[0-9]{1,9}"
# A larger proof than any that a reply of `pages`, `captures`, `assets` or `terms` may hold.
_MAX_NODES = 2**21
_SPOILT = object()


class SavedReplies:
    def __init__(self, replies: Fields) -> None:
        self._replies = replies
        self.paths = list(filter(replies.has, replies.raw))
        self._items = cache(self._find_items)
        self._proofs = cache(self._find_proofs)

    def __call__(self, path: str) -> bytes:
        """E3: the reply saved under this path, or else one made of the same items from other replies."""
        if self._replies.has(path):
            return self._replies.text(path).encode()
        try:
            return encode_json(self._gather(*_split(path)))
        except LookupError:
            raise NotHeld("the evidence does not hold the answer to its own question") from None

    def _gather(self, route: str, parameters: dict[str, str]) -> dict[str, object]:
        if "keys" in parameters:
            proofs = self._proofs(route, "tree")
            keys = parameters["keys"].split(",")
            return {"tree": _merged([proofs[key] for key in keys], keys)}
        if "prefix" in parameters:
            names = ("tree",) if route.endswith("coverage") else ("old", "new")
            return {name: self._listing(route, name, parameters["prefix"]) for name in names}
        if "/bodies/" in route:
            return {"body": self._items("bodies", "")[route.rpartition("/")[2]]}
        name, wanted = _listed(route, parameters)
        items = self._items(name, route if "first" in parameters else "")
        found = [items[each] for each in wanted]
        if _SPOILT in found:
            raise Rejected(f"the evidence has another number of items in '{name}' than are due")
        return {name: found}

    def _listing(self, route: str, name: str, prefix: str) -> str:
        parts = self._proofs(route, name).items()
        return _merged([proof for part, proof in parts if part.startswith(prefix) or prefix.startswith(part)])

    def _saved(self, pattern: str) -> Iterator[tuple[str, dict[str, str], Fields]]:
        for path in self.paths:
            route, parameters = _split(path)
            if re.fullmatch(pattern, route):
                yield route, parameters, parse_reply(self(path))

    def _find_items(self, name: str, only_route: str) -> dict[str, object]:
        """Digests and histories by snapshot number; records, texts and links by element; bodies by hash."""
        items = dict(self._unplaced_items(name))
        pattern = re.escape(only_route) or f"/v1/snapshots/{_NUMBER}/{name}"
        for route, parameters, reply in self._saved(pattern):
            with suppress(LookupError):
                found = reply.items(name)
                places = list(islice(_listed(route, parameters)[1], len(found) + 1))
                # A list of another length than its path asks for spoils its items, in any batching.
                items.update(
                    zip(places, found if len(found) == len(places) else repeat(_SPOILT), strict=False)
                )
        return items

    def _unplaced_items(self, name: str) -> Iterator[tuple[str, object]]:
        if name == "records":
            saved = self._saved(
                f"/v1/(amended/{_NUMBER}/)?snapshots/{_NUMBER}/(records|search|postings(/{_NUMBER})?)"
            )
            for record in (decode_record(each) for _, _, reply in saved for each in reply.objects("records")):
                yield f"{record.element():064x}", encode_record(record)
        if name == "links":
            for route, _, reply in self._saved(f"/v1/snapshots/{_NUMBER}/links/.*"):
                yield route.rpartition("/")[2], encode_base64(pack(map(str.encode, reply.texts("links"))))
        if name == "bodies":
            for route, _, reply in self._saved(f"/v1/snapshots/{_NUMBER}/bodies/.*"):
                yield route.rpartition("/")[2], reply.raw.get("body")

    def _find_proofs(self, route: str, name: str) -> dict[str, tree.Node]:
        """The proofs of one route, by each key or prefix that they were asked for."""
        proofs: dict[str, tree.Node] = {}
        for _, parameters, reply in self._saved(re.escape(route)):
            if "keys" not in parameters and not re.fullmatch("[0-9a-f]*", parameters.get("prefix", "none")):
                continue  # no request is spelled so
            proof = tree.parse_proof(reply.binary(name), _MAX_NODES)
            proofs |= dict.fromkeys(parameters.get("keys", parameters.get("prefix", "")).split(","), proof)
        return proofs


def _split(path: str) -> tuple[str, dict[str, str]]:
    route, _, query = path.partition("?")
    return route, dict(parse_qsl(query, keep_blank_values=True))


def _listed(route: str, parameters: dict[str, str]) -> tuple[str, Iterator[str]]:
    """The name of the list in a request's reply, and what its items are for."""
    name = "trees" if "/history/" in route else route.rpartition("/")[2]
    if (key := "hashes" if name == "bodies" else "elements") in parameters:
        return name, iter(parameters[key].split(","))
    if not re.fullmatch(f"{_NUMBER} {_NUMBER}", f"{parameters['first']} {parameters['count']}"):
        raise LookupError
    first = int(parameters["first"])
    return name, map(str, range(first, first + int(parameters["count"])))


def _merged(proofs: Sequence[tree.Node], keys: Sequence[str] | None = None) -> str:
    """One proof that opens whatever any of these opens, on the paths to `keys` or else everywhere."""

    def encode(nodes: list[tree.Node], asked: list[bytes] | None, depth: int) -> bytes:
        opened = [node for node in nodes if not isinstance(node, tree.Pruned)]
        if not opened or asked == []:
            return tree.PRUNED + nodes[0].hash
        if branches := [node for node in opened if isinstance(node, tree.Branch)]:
            left, right = (
                asked and [key for key in asked if tree.key_bit(key, depth) == bit] for bit in (0, 1)
            )
            return (
                tree.BRANCH
                + encode([branch.left for branch in branches], left, depth + 1)
                + encode([branch.right for branch in branches], right, depth + 1)
            )
        leaves = [node for node in opened if isinstance(node, tree.Leaf)]
        for leaf in leaves:
            if leaf.value is not None:
                return tree.OPEN_LEAF + leaf.key + pack([leaf.value])
        return tree.CLOSED_LEAF + leaves[0].key + leaves[0].value_hash if leaves else tree.EMPTY

    distinct = list({id(proof): proof for proof in proofs}.values())
    return encode_base64(encode(distinct, None if keys is None else list(map(bytes.fromhex, keys)), 0))
