"""Check search answers about web sites against one public key.

The names below are the whole public API; `docs/verifier.md` describes them.
"""

from typing import TYPE_CHECKING

from authcrawl_verifier._errors import NoAnswer, Rejected, UsageError, VerifierError

if TYPE_CHECKING:
    from authcrawl_verifier._client.evidence import check_evidence
    from authcrawl_verifier._client.verifier import Verifier
    from authcrawl_verifier._protocol.digest import Coverage
    from authcrawl_verifier._results import (
        Answer,
        Attestation,
        Change,
        CoverageAnswer,
        DiffAnswer,
        HistoryAnswer,
        Hit,
        PageAnswer,
        PageStatus,
        Period,
        SearchAnswer,
        Snapshot,
    )

__all__ = [
    "Answer",
    "Attestation",
    "Change",
    "Coverage",
    "CoverageAnswer",
    "DiffAnswer",
    "HistoryAnswer",
    "Hit",
    "NoAnswer",
    "PageAnswer",
    "PageStatus",
    "Period",
    "Rejected",
    "SearchAnswer",
    "Snapshot",
    "UsageError",
    "Verifier",
    "VerifierError",
    "check_evidence",
]

_HOMES = {"Verifier": "_client.verifier", "check_evidence": "_client.evidence"}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Import on first use: checking evidence needs no HTTP client, and a filter needs no curve."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from importlib import import_module

        return getattr(import_module(f"{__name__}.{_HOMES.get(name, '_results')}"), name)
