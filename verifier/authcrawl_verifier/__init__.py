"""Check search answers about web sites against one public key.

The names below are the whole public API; `docs/reference/python-api.md` describes them.
"""

from typing import TYPE_CHECKING

from authcrawl_protocol.errors import NoAnswer, Rejected, UsageError, VerifierError

if TYPE_CHECKING:
    from authcrawl_protocol.assets import Asset
    from authcrawl_protocol.log.digest import Coverage
    from authcrawl_verifier.core.verdicts import (
        Answer,
        AssetChange,
        Attestation,
        Change,
        ChangeCounts,
        CoverageAnswer,
        DiffAnswer,
        Edge,
        Erased,
        HistoryAnswer,
        Hit,
        Look,
        MatchingPage,
        MatchPeriod,
        PageAnswer,
        PageAssets,
        PageStatus,
        Passage,
        Period,
        Response,
        Revision,
        SearchAnswer,
        Snapshot,
        Stretch,
        Suggestion,
        WhenAnswer,
    )
    from authcrawl_verifier.offline import check_evidence
    from authcrawl_verifier.verifier import Verifier

__all__ = [
    "Answer",
    "Asset",
    "AssetChange",
    "Attestation",
    "Change",
    "ChangeCounts",
    "Coverage",
    "CoverageAnswer",
    "DiffAnswer",
    "Edge",
    "Erased",
    "HistoryAnswer",
    "Hit",
    "Look",
    "MatchPeriod",
    "MatchingPage",
    "NoAnswer",
    "PageAnswer",
    "PageAssets",
    "PageStatus",
    "Passage",
    "Period",
    "Rejected",
    "Response",
    "Revision",
    "SearchAnswer",
    "Snapshot",
    "Stretch",
    "Suggestion",
    "UsageError",
    "Verifier",
    "VerifierError",
    "WhenAnswer",
    "check_evidence",
]

_HOMES = {"Verifier": "verifier", "check_evidence": "offline"}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Import on first use: checking evidence needs no HTTP client, and a filter needs no curve."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from importlib import import_module

        return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'core.verdicts')}"), name)
