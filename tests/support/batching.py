"""Making the verifier batch its requests as another writer of evidence might."""

from contextlib import ExitStack, contextmanager
from unittest.mock import patch

from authcrawl_protocol import wire
from authcrawl_verifier._client import exchange
from authcrawl_verifier._client.answers import history, stays


@contextmanager
def one_item_a_request():
    with ExitStack() as stack:
        for module, name in (
            (exchange, "BATCH_ITEMS"),
            (exchange, "BATCH_SNAPSHOTS"),
            (history, "BATCH_SNAPSHOTS"),
            (stays, "MAX_RANGE"),
            (wire, "_URLS_PER_PART"),
        ):
            stack.enter_context(patch.object(module, name, 1))
        yield
