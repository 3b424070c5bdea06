"""Answers as the objects that `--json` prints. Scripts rely on these keys: only add to them."""

from collections.abc import Sequence
from dataclasses import asdict

from authcrawl_protocol.assets import Asset
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.times import encode_time
from authcrawl_verifier.core.verdicts import (
    Answer,
    AssetChange,
    Attestation,
    Change,
    CoverageAnswer,
    DiffAnswer,
    Edge,
    HistoryAnswer,
    Hit,
    LogVerdict,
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
    WhenAnswer,
)
from authcrawl_verifier.presentation.asset_edits import AssetGroup, asset_groups
from authcrawl_verifier.presentation.changes import edits_of
from authcrawl_verifier.presentation.edits import EditGroup
from authcrawl_verifier.presentation.headline import headline
from authcrawl_verifier.vocabulary import CodedWarning

Json = dict[str, object]
_HIT_KEYS = ("url", "title", "media_type", "version", "stale_since", "source", "score", "partly_read")


def answer_json(answer: Answer) -> Json:
    return {
        "verified": True,
        "verdict": headline(answer),
        **snapshot_json(answer.snapshot),
        "latest": answer.latest,
        "at": answer.at and encode_time(answer.at),
        "next_proved": answer.at and answer._next_is_proved,
        "log_size": answer.log_size,
        "key": answer.key,
        **warnings_json(answer._warnings),
        "suggestions": list(map(asdict, answer.suggestions)),
        "erased": [asdict(each) | {"erased": encode_time(each.erased)} for each in answer.erased],
        **_particulars(answer),
    }


def log_json(log: LogVerdict) -> Json:
    snapshots = [
        snapshot_json(each) | (asdict(each.changes) if each.changes else {}) for each in log.snapshots
    ]
    return {"verified": True, **warnings_json(log.warnings), "snapshots": snapshots}


def warnings_json(warnings: Sequence[CodedWarning]) -> Json:
    return {"warnings": [each.text for each in warnings], "warning_codes": [each.code for each in warnings]}


def snapshot_json(snapshot: Snapshot) -> Json:
    return {
        **digest_json(snapshot._digest),
        "stamp": snapshot.stamp and _attestation(snapshot.stamp),
        "cosignatures": list(map(_attestation, snapshot.cosignatures)),
        "witnesses": list(map(_attestation, snapshot.witnesses)),
    }


def digest_json(digest: Digest) -> Json:
    return {
        "snapshot": digest.number,
        "started": encode_time(digest.started),
        "sealed": encode_time(digest.sealed),
        "expires": digest.expires and encode_time(digest.expires),
        "observed": digest.observed and digest.observed.to_json(),
        "coverage": digest.coverage.to_json(),
        "filter": digest.filter,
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
                "results": list(map(_hit, answer.results)),
                "order": "proved" if answer.order_proved else "unproved",
                "top": answer.top,
                "complete": answer.complete,
                "neighbours": dict(answer.neighbours),
                "proof_bytes": answer.proof_bytes,
            }
        case WhenAnswer():
            return {
                "kind": "when",
                "query": answer.query,
                "understood": answer.understood,
                "first": answer.snapshots[0].number,
                "last": answer.snapshot.number,
                "count": len(answer.pages),
                "pages": list(map(_matching_page, answer.pages)),
                "stretches": list(map(_stretch, answer.stretches)),
                "proof_bytes": answer.proof_bytes,
            }
        case PageAnswer():
            return {
                "kind": "page",
                "url": answer.url,
                **_status(answer.status),
                "text": answer.text,
                "links": answer.links,
                "served": _served(answer.served),
                "wall": _served(answer.served_wall),
                "assets": None if answer.assets is None else list(map(_asset, answer.assets)),
            }
        case HistoryAnswer():
            return {
                "kind": "history",
                "url": answer.url,
                "periods": list(map(_period, answer.periods)),
                "bytes_not_compared": answer.bytes_not_compared,
                "pictures_not_compared": answer.pictures_not_compared,
            }
        case DiffAnswer():
            by_kind: dict[str, list[Json]] = {kind: [] for kind in ("added", "changed", "removed", "status")}
            for change in answer.changes:
                by_kind[change.kind].append(_change(change))
            return {
                "kind": "diff",
                "from": snapshot_json(answer.old_snapshot),
                **by_kind,
                "groups": list(map(_group, edits_of(answer).groups)),
                "bytes_only": list(map(_change, answer.bytes_only)),
                "reread": list(map(_change, answer.reread)),
                "pictures_compared": answer.pictures_compared,
                "pictures": list(map(page_assets_json, answer.pictures)),
                "picture_groups": list(map(_asset_group, asset_groups(answer.pictures))),
                "other_assets": list(map(_asset_group, asset_groups(answer.other_assets))),
                "screenshots": answer.screenshots,
            }
    assert isinstance(answer, CoverageAnswer)
    return {"kind": "coverage", "count": len(answer.pages), "pages": list(map(_status, answer.pages))}


def _hit(hit: Hit) -> Json:
    return {**{key: getattr(hit, key) for key in _HIT_KEYS}, **_passage(hit)}


def _passage(quoted: Hit | Passage) -> Json:
    return {"passage": "".join(text for text, _ in quoted.snippet) or None, "doubts": quoted.doubts}


def _status(status: PageStatus | None) -> Json:
    if status is None:
        return {"outcome": "unknown"}
    return asdict(status) | {"erased_on": status.erased_on and encode_time(status.erased_on)}


def _served(served: Response | None) -> Json | None:
    return asdict(served) if served else None


def _bounds(first: Snapshot, last: Snapshot) -> Json:
    return {
        "first": first.number,
        "last": last.number,
        "first_started": encode_time(first.started),
        "first_sealed": encode_time(first.sealed),
        "last_started": encode_time(last.started),
        "last_sealed": encode_time(last.sealed),
        "first_observed": first.observed and first.observed.to_json(),
        "last_observed": last.observed and last.observed.to_json(),
    }


def _stretch(stretch: Stretch) -> Json:
    return {"kind": stretch.kind, "first": stretch.first.number, "last": stretch.last.number}


def _period(period: Period) -> Json:
    marks = {"reread": period.reread, "stretches": list(map(_stretch, period.stretches))}
    return {
        **_bounds(period.first, period.last),
        **_status(period.status),
        **marks,
        "revisions": list(map(_revision, period.revisions)),
    }


def _revision(revision: Revision) -> Json:
    return {
        **_bounds(revision.first, revision.last),
        "parts": revision.parts,
        "pictures": list(map(_asset_change, revision.pictures)),
        "other_assets": list(map(_asset_change, revision.other_assets)),
    }


def _asset(asset: Asset) -> Json:
    return asdict(asset) | {"body_hash": asset.body_hash.hex() or None}


def _asset_change(change: AssetChange) -> Json:
    before, after = (None if each is None else each.hex() for each in change.hashes)
    was_at = change.before and change.before.url
    return {"url": change.url, "before": before, "after": after, "kind": change.kind, "url_before": was_at}


def page_assets_json(page: PageAssets) -> Json:
    return {"url": page.url, "assets": list(map(_asset_change, page.assets))}


def _asset_group(group: AssetGroup) -> Json:
    return {"count": len(group.urls), "urls": group.urls, "assets": list(map(_asset_change, group.assets))}


def _matching_page(page: MatchingPage) -> Json:
    return {
        "url": page.url,
        "title": page.title,
        "periods": list(map(_match_period, page.periods)),
        "stretches": list(map(_stretch, page.stretches)),
    }


def _match_period(period: MatchPeriod) -> Json:
    return {
        **_bounds(period.first, period.last),
        "before": _edge(period.before),
        "after": _edge(period.after),
        "passages": [
            {"first": each.first.number, "last": each.last.number, **_passage(each)}
            for each in period.passages
        ],
    }


def _edge(edge: Edge | None) -> Json | None:
    if edge is None:
        return None
    return {
        "snapshot": edge.snapshot.number,
        "started": encode_time(edge.snapshot.started),
        "sealed": encode_time(edge.snapshot.sealed),
        "observed": edge.snapshot.observed and edge.snapshot.observed.to_json(),
        "made_by": edge.snapshot.made_by,
        "outcome": _status(edge.status)["outcome"],
        "reread": edge.reread,
        "absent": edge.proves_absence,
    }


def _change(change: Change) -> Json:
    old_links, new_links = set(change.old_links or ()), set(change.new_links or ())
    return {
        "url": change.url,
        "before": _status(change.before),
        "after": _status(change.after),
        "text_diff": change.text_diff(),
        "links_removed": sorted(old_links - new_links),
        "links_added": sorted(new_links - old_links),
    }


def _group(group: EditGroup) -> Json:
    edits = [
        {"of": "links" if each.is_links else "text", "old": each.old, "new": each.new} for each in group.edits
    ]
    return {"count": len(group.urls), "urls": group.urls, "edits": edits}


def _attestation(attestation: Attestation) -> Json:
    return {"by": attestation.by, "time": encode_time(attestation.time)}
