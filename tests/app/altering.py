"""Seeded changes to an evidence file. Most keep it well formed, so that they reach the deep checks."""

import base64
import binascii
import hashlib
import json
import re

_IDENTITY = b"\xc0" + bytes(47)
_GENERATOR = bytes.fromhex(
    "97f1d3a73197d7942695638c4fa9ac0fc3688c4f9774b905a14e3a3f171bac586c55e83ff97a1aeffb3af00adb22c6bb"
)
_ODD_VALUES = [None, True, 0, -1, 1.5, 1.0, 2**53, "", "x", "\ud800", [], {}]


def pack(fields):
    return b"".join(len(field).to_bytes(4) + field for field in fields)


def unpack(packed):
    fields = []
    while packed:
        end = 4 + int.from_bytes(packed[:4])
        fields.append(packed[4:end])
        packed = packed[end:]
    return fields


def tagged(tag, *fields):
    return hashlib.sha256(pack([b"authcrawl/1/" + tag, *fields])).digest()


def _subtrees(proof, start, found):
    """Add each subtree's start, end and hash to `found`, and return the end and the hash of this one."""
    kind, at = proof[start], start + 1
    if kind == 4:
        middle, left = _subtrees(proof, at, found)
        end, right = _subtrees(proof, middle, found)
        hashed = tagged(b"tree-branch", left, right)
    elif kind == 3:
        end = at + 36 + int.from_bytes(proof[at + 32 : at + 36])
        hashed = tagged(b"tree-leaf", proof[at : at + 32], tagged(b"tree-value", proof[at + 36 : end]))
    elif kind == 2:
        end, hashed = at + 64, tagged(b"tree-leaf", proof[at : at + 32], proof[at + 32 : at + 64])
    else:
        end, hashed = at + 32 * kind, proof[at : at + 32 * kind] or bytes(32)
    found.append((start, end, hashed))
    return end, hashed


def _in_tree(random, proof):
    """Hide a part behind its true hash, so that the root still fits."""
    found = []
    _subtrees(proof, 0, found)
    start, end, hashed = random.choice(found)
    part = b"\x01" + hashed
    if proof[start] == 3 and random.random() < 0.5:
        part = b"\x02" + proof[start + 1 : start + 33] + tagged(b"tree-value", proof[start + 37 : end])
    return proof[:start] + part + proof[end:]


def _in_list(random, items):
    items, at = list(items), random.randrange(len(items))
    match random.choice(["drop", "drop", "repeat", "reverse", "overwrite"]):
        case "drop":
            del items[at]
        case "repeat":
            items.append(items[at])
        case "reverse":
            items.reverse()
        case "overwrite":
            items[at] = random.choice(items)
    return items


def _in_bytes(random, raw):
    at = random.randrange(len(raw) or 1)
    flipped = raw[:at] + bytes(byte ^ 1 << random.randrange(8) for byte in raw[at : at + 1]) + raw[at + 1 :]
    return random.choice([flipped, flipped, flipped, raw[:at], raw + b"\0", raw[:at] + raw[at + 1 :]])


def _in_encoded(random, key, raw):
    if not raw or random.random() < 0.25:
        return _in_bytes(random, raw)
    if key in ("tree", "trees", "terms", "old", "new"):
        return _in_tree(random, raw)
    if key in ("nodes", "tables"):
        return pack(_in_list(random, unpack(raw)))
    if key in ("elements", "powers"):
        size = 32 if key == "elements" else 48
        return b"".join(_in_list(random, [raw[at : at + size] for at in range(0, len(raw), size)]))
    if key == "proof" and random.random() < 0.5:
        point = random.choice([_IDENTITY, _GENERATOR])
        return random.choice([point + raw[48:], raw[:-48] + point])
    return _in_bytes(random, raw)


def _in_text(random, text):
    at = random.randrange(len(text) + 1)
    return (
        text[:at] + random.choice(["", "a", "1", " ", "\n", "A", "é", "-"]) + text[at + random.randrange(2) :]
    )


def _in_json(random, value, key=""):
    if random.random() < 0.04:
        return random.choice(_ODD_VALUES)
    if isinstance(value, dict) and value:
        key = random.choice(list(value))
        if random.random() < 0.05:
            return random.choice([value | {"extra": 1}, {name: value[name] for name in value if name != key}])
        return value | {key: _in_json(random, value[key], key)}
    if isinstance(value, list) and value:
        if random.random() < 0.3:
            return _in_list(random, value)
        at = random.randrange(len(value))
        return [*value[:at], _in_json(random, value[at], key), *value[at + 1 :]]
    if isinstance(value, bool):
        return not value
    if isinstance(value, int):
        return value + random.choice([-1, 1])
    if not isinstance(value, str):
        return random.choice([1, 2, 3])
    if key in ("query", "title", "kind", "scheme"):
        return _in_text(random, value)
    try:
        return base64.b64encode(_in_encoded(random, key, base64.b64decode(value, validate=True))).decode()
    except (binascii.Error, ValueError):
        return _in_text(random, value)


def _route(path):
    return re.sub(r"\?.*|/[0-9a-f]+\b", "", path)


def altered(random, evidence, others):
    """The bytes of `evidence` with one change, and a name for it. `others` has more replies to borrow."""
    evidence = json.loads(json.dumps(evidence))
    replies, question = evidence["replies"], evidence["question"]
    # The log is in every file, and would take most of the changes.
    weights = [0.2 if "attestations" in path else 3 if "/snapshots/" in path else 1 for path in replies]
    (path,) = random.choices(list(replies), weights)
    kinds = {"reply": 14, "question": 3, "drop": 2, "borrow": 2, "path": 1, "bytes": 1, "top": 1}
    (kind,) = random.choices(list(kinds), list(kinds.values()))
    match kind:
        case "reply":
            replies[path] = json.dumps(_in_json(random, json.loads(replies[path])))
        case "question":
            flag = {random.choice(["strip", "captured", "wall", "screenshot"]): random.random() < 0.8}
            is_flagged = "url" in question and random.random() < 0.4
            evidence["question"] = question | flag if is_flagged else _in_json(random, question)
            path = evidence["question"]
        case "drop":
            del replies[path]
        case "borrow":
            replies[path] = random.choice([text for each, text in others if _route(each) == _route(path)])
        case "path":
            replies[_in_text(random, path)] = replies.pop(path)
        case "top":
            path = random.choice(["powers", "powers", "authcrawl_evidence"])
            evidence[path] = _in_json(random, evidence[path], path)
    file = json.dumps(evidence).encode()
    return _in_bytes(random, file) if kind == "bytes" else file, f"{kind} {path!s:.100}"
