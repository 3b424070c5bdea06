"""Answers as the objects that `--json` prints. Scripts rely on these keys: only add to them."""

from dataclasses import asdict

from authcrawl_verifier._protocol.times import encode_time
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

Json = dict[str, object]


def answer_json(answer: Answer) -> Json:
    return {
        "verified": True,
        **snapshot_json(answer.snapshot),
        "latest": answer.latest,
        "at": answer.at and encode_time(answer.at),
        "next_proved": answer.at and answer.snapshot.number < answer.log_size,
        "log_size": answer.log_size,
        "key": answer.key,
        **_particulars(answer),
    }


def snapshot_json(snapshot: Snapshot) -> Json:
    return {
        "snapshot": snapshot.number,
        "started": encode_time(snapshot.started),
        "sealed": encode_time(snapshot.sealed),
        "expires": snapshot.expires and encode_time(snapshot.expires),
        "stamp": snapshot.stamp and _attestation(snapshot.stamp),
        "cosignatures": list(map(_attestation, snapshot.cosignatures)),
        "coverage": snapshot.coverage.to_json(),
        "filter": snapshot.filter,
    }


def hit_json(hit: Hit) -> Json:
    return {
        name: getattr(hit, name)
        for name in ("url", "title", "media_type", "version", "stale_since", "source")
    }


def _particulars(answer: Answer) -> Json:
    match answer:
        case SearchAnswer():
            return {
                "kind": "search",
                "query": answer.query,
                "understood": answer.understood,
                "scheme": answer.scheme,
                "count": answer.count,
                "results": list(map(hit_json, answer.results)),
                "order": "unproved",
                "proof_bytes": answer.proof_bytes,
            }
        case PageAnswer():
            status = _status(answer.status)
            return {"kind": "page", "url": answer.url, **status, "text": answer.text, "links": answer.links}
        case HistoryAnswer():
            return {"kind": "history", "url": answer.url, "periods": list(map(_period, answer.periods))}
        case DiffAnswer():
            groups: dict[str, list[Json]] = {kind: [] for kind in ("added", "changed", "removed", "status")}
            for change in answer.changes:
                groups[change.kind].append(_change(change))
            return {"kind": "diff", "from": snapshot_json(answer.old_snapshot), **groups}
    assert isinstance(answer, CoverageAnswer)
    return {"kind": "coverage", "count": len(answer.pages), "pages": list(map(_status, answer.pages))}


def _status(status: PageStatus | None) -> Json:
    return asdict(status) if status else {"outcome": "unknown"}


def _period(period: Period) -> Json:
    return {
        "first": period.first.number,
        "last": period.last.number,
        "first_sealed": encode_time(period.first.sealed),
        "last_sealed": encode_time(period.last.sealed),
        **_status(period.status),
    }


def _change(change: Change) -> Json:
    sides = {"before": _status(change.before), "after": _status(change.after)}
    return {"url": change.url, **sides, "text_diff": change.text_diff()}


def _attestation(attestation: Attestation) -> Json:
    return {"by": attestation.by, "time": encode_time(attestation.time)}
