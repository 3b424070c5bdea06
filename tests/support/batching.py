"""Making the verifier batch its requests as another writer of evidence might."""

from contextlib import ExitStack, contextmanager
from unittest.mock import patch

from authcrawl_protocol import wire
from authcrawl_verifier.core import assets, inquiry, ranges, replies
from authcrawl_verifier.core.procedures import history, page


@contextmanager
def one_item_a_request():
    with ExitStack() as stack:
        for module, name in (
            (replies, "BATCH_ITEMS"),
            (assets, "BATCH_ITEMS"),
            (page, "_ASSETS_AT_ONCE"),
            (inquiry, "BATCH_SNAPSHOTS"),
            (history, "BATCH_SNAPSHOTS"),
            (ranges, "MAX_RANGE"),
            (wire, "_URLS_PER_PART"),
        ):
            stack.enter_context(patch.object(module, name, 1))
        yield
