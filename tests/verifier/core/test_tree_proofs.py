import pytest

from authcrawl_protocol.tree import BRANCH, EMPTY, EMPTY_HASH, PRUNED
from authcrawl_verifier import Rejected
from authcrawl_verifier.core.trees import look_up, open_paths


@pytest.mark.parametrize(
    ("proof", "message"),
    [
        (PRUNED + bytes(31), "cut short"),
        (EMPTY + EMPTY, "bytes after its end"),
        (b"\5", "no known kind"),
        (BRANCH * 257, "too deep"),
        (BRANCH + (BRANCH * 200 + EMPTY * 201) * 2, "more nodes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_t1_a_malformed_proof_is_rejected(proof, message):
    assert look_up(open_paths(EMPTY, EMPTY_HASH, 1), bytes(32)) is None
    with pytest.raises(Rejected, match=message):
        open_paths(proof, EMPTY_HASH, 1)
