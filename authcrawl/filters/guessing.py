"""The legacy encoding of a text that declares none."""

from charset_normalizer import from_bytes

from authcrawl_verifier._protocol.analyzer import tokenize

# Commonest first, which settles ties. The first is what browsers fall back to.
_CANDIDATES = [
    *("cp1252", "cp1251", "cp932", "gb18030", "cp949", "euc_jp", "big5hkscs", "cp1250", "iso8859_2"),
    *("cp1254", "cp1253", "cp1255", "cp1256", "cp1257", "cp874", "koi8_r", "cp866", "iso8859_5"),
    *("iso8859_7", "mac_roman", "cp850"),
]
_SAMPLE_BYTES = 2**16


def guess_encoding(body: bytes) -> tuple[str, bool]:
    """The likeliest encoding, and whether every plausible one gives the same words."""
    sample = b"\n".join(line for line in body.splitlines() if not line.isascii())
    matches = from_bytes(sample, cp_isolation=_CANDIDATES, preemptive_behaviour=False)
    best = matches.best()
    if best is None:
        return _CANDIDATES[0], False
    words = tokenize(str(best))
    return best.encoding, all(tokenize(str(match)) == words for match in matches)
