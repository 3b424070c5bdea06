"""Each rule that no vector and no altered file is sure to reach. The Python verifier must agree."""

import base64
import json

import pytest

from tests.app.altering import pack, tagged, unpack
from tests.app.page import TESTS
from tests.app.samples import sample
from tests.app.signing import (
    CRAWLER,
    URL,
    Signer,
    encoded,
    entry,
    key_line,
    one_page,
    resigned,
    signed,
    tree_of,
)

OWNER, FIRST, SECOND = (Signer(f"example.net/{name}", 4) for name in ("owner", "first", "second"))


def rejected(checker, evidence, rule, reason, **trust):
    outcome = checker.agreed(evidence, **({"key": CRAWLER.key} | trust))
    assert outcome["verdict"].startswith("Rejected: ")
    assert reason in outcome["verdict"] + outcome["remark"]
    assert not rule or f"rule {rule} " in outcome["remark"]


def edited(name, route, edit):
    """A sample and its trust, with `edit` applied to its first decoded reply of that route."""
    evidence = sample(name).decoded()
    path = next(path for path in evidence["replies"] if route in path)
    reply = json.loads(evidence["replies"][path])
    evidence["replies"][path] = json.dumps(reply | edit(reply))
    return evidence, sample(name).trust


def in_bytes(key, change):
    return lambda reply: {key: encoded(change(base64.b64decode(reply[key])))}


def in_proof(change):
    return lambda reply: {"proofs": [each | in_bytes("proof", change)(each) for each in reply["proofs"]]}


def test_what_the_tests_sign_verifies(checker):
    outcome = checker.agreed(one_page(note=lambda body: signed(body + "a further line\n")), key=CRAWLER.key)
    assert outcome["verdict"].startswith("Verified: there is no text for this address")


@pytest.mark.parametrize(
    ("rule", "reason", "note"),
    [
        ("K1", "not plain text", lambda body: signed(body + "\t\n")),
        ("K1", "too long", lambda body: signed(body + "x" * 131_072 + "\n")),
        ("K2", "not a signed note", lambda body: signed(body)[:-1]),
        ("K3", "too many", lambda body: signed(body) + FIRST.cosign(body) * 100),
        ("K3", "malformed", lambda body: signed(body) + "— name AAAAAA==\n"),
        ("K4", "not valid", lambda body: signed(body) + CRAWLER.line("another body")),
        ("K5", "another log", lambda body: signed("x" + body)),
        ("K6", "not a number", lambda body: signed(body.replace("\n1\n", "\n01\n"))),
        ("K7", "not a hash", lambda body: signed(body.replace("=\n", "\n"))),
        ("K8", "empty line", lambda body: signed(body + "\nmore\n")),
        ("S1", "empty", lambda body: signed(body.replace("\n1\n", "\n0\n"))),
    ],
)
def test_a_faulty_checkpoint(checker, rule, reason, note):
    rejected(checker, one_page(note=note), rule, reason)


@pytest.mark.parametrize(
    ("rule", "reason", "changes"),
    [
        ("S3", "does not know", {"format": 2}),
        ("S3", "does not know", {"analyzer": "authcrawl-text/2"}),
        ("S3", "another log or place", {"number": 2}),
        ("S3", "another log or place", {"origin": "example.org/other"}),
        ("", "not a time", {"sealed": "2030-02-30T00:00:00.000Z"}),
        ("", "not a hash", {"term_root": "AAAA"}),
        ("", "malformed", {"fields": entry()[:9]}),
        ("", "malformed", {"fields": entry(outcome=b"lost")}),
        ("", "malformed", {"fields": entry(element=b"short")}),
        ("", "not UTF-8", {"fields": entry(reason=b"\xff")}),
        (
            "",
            "malformed",
            {"capture": [URL.encode(), pack([b"crawl", bytes(8), b"", pack([b"x"]), *[b""] * 4]), b""]},
        ),
    ],
)
def test_a_faulty_digest_entry_or_capture(checker, rule, reason, changes):
    rejected(checker, one_page(**changes), rule, reason)


def test_a_faulty_search_index(checker):
    evidence = sample("a-word-on-no-page-under-postings").decoded()
    assert checker.agreed(resigned(evidence), key=CRAWLER.key)["answer"]["count"] == 0
    rejected(checker, resigned(evidence, ranking="authcrawl-bm25/2"), "P6", "ranking")

    proof, root = tree_of(tagged(b"term-key", b"unheard"), bytes(57))
    evidence, _ = edited("a-word-on-no-page", "/search?", lambda _: {"terms": proof})
    rejected(checker, resigned(evidence, term_root=root), "Q2", "malformed")


@pytest.mark.parametrize(
    ("keys", "pages", "positions", "verdict"),
    [
        (b"\0a", b"\1", b"\1\0", "Verified: no page"),
        (b"\0a\xff\0b", b"\1", b"\1\0", "malformed node (dictionary)"),
        (b"\0a", b"", b"\1\0", "malformed node (list)"),
        (b"\0a", b"\1", b"\0", "malformed node (positions)"),
    ],
)
def test_P2_a_node_with_too_many_or_too_few_entries(checker, keys, pages, positions, verdict):
    nodes, one = [], (1).to_bytes(4)

    def node(*parts):
        nodes.append(b"".join(parts))
        return tagged(b"postings", nodes[-1])

    dictionary = node(b"E", node(b"B", node(b"P", positions), b"\1", pages), one, keys)
    root = encoded(node(b"M", one, one, bytes(32), dictionary, node(b"X\0")))
    reply = {
        "nodes": encoded(pack(nodes)),
        "tables": encoded(bytes(8)),
        "elements": "",
        "records": [],
        "terms": "AA==",
    }
    evidence = sample("a-word-on-no-page-under-postings").decoded()
    evidence["question"]["query"] = '"a a"'
    evidence["replies"]["/v1/snapshots/1/postings?q=%22a%20a%22"] = json.dumps(reply)
    evidence = resigned(evidence, pages=1, postings_root=root, term_root=encoded(bytes(32)))
    outcome = checker.outcome(evidence, key=CRAWLER.key)
    assert verdict in outcome["verdict"] + outcome["remark"]


def test_Q10_a_result_that_the_page_tree_lacks(checker):
    evidence, _ = edited("a-phrase-with-a-stale-result", "/pages?", lambda _: {"tree": encoded(bytes(1))})
    outcome = checker.outcome(resigned(evidence, page_root=encoded(bytes(32))), key=CRAWLER.key)
    assert "disagree about" in outcome["remark"]


@pytest.mark.parametrize(
    ("rule", "reason", "name", "route", "edit"),
    [
        ("T1", "malformed", "an-unknown-page", "/pages?", in_bytes("tree", lambda raw: raw + bytes(1))),
        ("T1", "malformed", "an-unknown-page", "/pages?", in_bytes("tree", lambda _: b"\5")),
        ("T1", "malformed", "passages", "/pages?", in_bytes("tree", lambda _: b"\4" * 257 + bytes(258))),
        (
            "T1",
            "malformed",
            "an-unknown-page",
            "/pages?",
            in_bytes("tree", lambda _: b"\4" + (b"\4" * 200 + bytes(201)) * 2),
        ),
        (
            "Q3",
            "cut short",
            "two-words-under-compact",
            "/search?",
            in_bytes("elements", lambda raw: raw[:-1]),
        ),
        (
            "C3",
            "signed index",
            "two-words-under-compact",
            "/search?",
            in_proof(lambda raw: raw[:-48] + raw[:48]),
        ),
        (
            "C1",
            "outside the field",
            "two-words-under-paper",
            "/search?",
            in_proof(lambda raw: b"\xff" + raw[1:]),
        ),
        ("G1", "length", "two-words-under-paper", "/search?", in_proof(lambda raw: raw + bytes(1))),
        (
            "P5",
            "one page table",
            "passages",
            "/postings?",
            in_bytes("tables", lambda raw: pack(unpack(raw)[:-1])),
        ),
        ("", "cut short", "passages", "/postings?", in_bytes("nodes", lambda raw: raw[:-1])),
        pytest.param(
            "P2",
            "too many",
            "passages",
            "/postings?",
            in_bytes("nodes", lambda raw: raw + bytes(4 << 20)),
            marks=pytest.mark.slow,
        ),
        ("R2", "the text of", "passages", "/texts?", lambda reply: {"texts": ["x"] * len(reply["texts"])}),
        ("", "not base64", "an-unknown-page", "/pages?", lambda reply: {"tree": " " + reply["tree"]}),
        ("", "not a text", "a-page-with-its-original", "/texts?", lambda _: {"texts": ["\ud800"]}),
        ("", "not a count", "a-page-with-its-original", "/at?", lambda reply: {"number": 3.0}),
        (
            "L2",
            "not that of this log",
            "an-older-snapshot-under-a-witnessed-checkpoint",
            "attestations/3",
            lambda reply: {"consistency": reply["consistency"][::-1]},
        ),
    ],
)
def test_a_faulty_reply(checker, rule, reason, name, route, edit):
    evidence, trust = edited(name, route, edit)
    rejected(checker, evidence, rule, reason, **trust)


@pytest.mark.parametrize(
    ("rule", "reason", "name", "changes"),
    [
        ("E1", "does not know", "a-history", {"top": 1}),
        ("E1", "not set", "a-history", {"strip": False}),
        ("E1", "both", "a-page-with-its-original", {"snapshot": 3}),
        ("E1", "best results", "two-words-under-compact", {"top": 1}),
        ("", "true or false", "a-diff", {"texts": 1}),
        ("S4", "no snapshot 4", "a-diff", {"new": 4}),
        ("H1", "ends before", "when-for-a-prefix", {"first": 6, "last": 3}),
        ("Q1", "cannot prove that a word is absent", "two-unwanted-words", {"scheme": "paper"}),
        ("Q1", "cannot prove a prefix", "two-unwanted-words", {"query": "gre*"}),
        ("U1", "no http", "an-unknown-page", {"url": "javascript:alert(1)"}),
        ("V1", "no captures", "an-unknown-page", {"wall": True}),
    ],
)
def test_a_faulty_question(checker, rule, reason, name, changes):
    evidence = sample(name).decoded()
    evidence["question"] |= changes
    rejected(checker, evidence, rule, reason, **sample(name).trust)


def test_P1_postings_that_the_digest_does_not_sign(checker):
    evidence = sample("a-word-on-no-page").decoded()
    evidence["question"]["scheme"] = "postings"
    evidence["replies"]["/v1/snapshots/3/postings?q=unheard"] = '{"nodes": ""}'
    rejected(checker, evidence, "P1", "no postings", **sample("a-word-on-no-page").trust)


def test_V4_missing_captures_reject_or_are_said_to_be_missing(checker):
    def without_captures(name):
        evidence = sample(name).decoded()
        evidence["replies"] = {
            path: text for path, text in evidence["replies"].items() if "/captures" not in path
        }
        return evidence

    trust = sample("a-screenshot").trust
    rejected(checker, without_captures("a-screenshot"), "V4", "lacks the capture", **trust)
    outcome = checker.agreed(without_captures("a-diff-with-another-filter-and-a-link"), **trust)
    assert outcome["answer"]["reread"] == []
    assert "captures_missing" in outcome["codes"]


def test_E2_a_listing_without_its_reply(checker):
    listing = sample("a-coverage-listing")
    rejected(
        checker, listing.file.replace(b"coverage?", b"other?"), "E2", "a part of the listing", **listing.trust
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_E1_evidence_that_an_editor_saved(checker, encoding):
    file = ("\ufeff" + sample("a-diff").file.decode()).encode(encoding)
    assert checker.agreed(file, **sample("a-diff").trust)["answer"]


def test_E1_bytes_that_are_not_text(checker):
    file = sample("a-diff").file.replace(b"attestations", b"\xff")
    rejected(checker, file, "E1", "not text", **sample("a-diff").trust)


def cosigned(*signers, time=1_800_000_000):
    return one_page(note=lambda body: signed(body) + "".join(each.cosign(body, time) for each in signers))


def test_S6_an_owner(checker):
    outcome = checker.agreed(cosigned(OWNER), key=CRAWLER.key, owners=[OWNER.key])
    assert outcome["answer"]["cosignatures"] == [{"by": OWNER.name, "time": "2027-01-15T08:00:00.000Z"}]
    rejected(checker, cosigned(FIRST), "O1", "not cosigned", owners=[OWNER.key])
    rejected(checker, cosigned(OWNER, time=2**38), "O2", "not valid", owners=[OWNER.key])
    forged = one_page(note=lambda body: signed(body) + OWNER.cosign(body) + OWNER.cosign("another body"))
    rejected(checker, forged, "O2", "not valid", owners=[OWNER.key])


def test_S6_a_diff_needs_the_owner_for_both_snapshots(checker):
    owners = [(TESTS / "fixtures/v1/owner.key.pub").read_text().strip()]
    page, diff = sample("v1-page"), sample("v1-diff")
    assert checker.agreed(page.file, **page.trust, owners=owners)["answer"]["cosignatures"]
    rejected(checker, diff.file, "O1", "snapshot 1 is not cosigned", **diff.trust, owners=owners)


def test_S7_the_quorum_is_by_default_all_and_counts_a_key_once(checker):
    both = [FIRST.key, SECOND.key]
    assert (
        len(checker.agreed(cosigned(FIRST, SECOND), key=CRAWLER.key, witnesses=both)["answer"]["witnesses"])
        == 2
    )
    assert checker.agreed(cosigned(SECOND), key=CRAWLER.key, witnesses=both, quorum=1)["answer"]
    rejected(checker, cosigned(FIRST, FIRST), "S7", "1 of your witnesses", witnesses=both)


@pytest.mark.parametrize(
    ("reason", "trust"),
    [
        ("of the form", {"key": "nonsense"}),
        ("secret key", {"key": "authcrawl-secret-key/1\nkind crawler"}),
        ("not a crawler's key", {"key": OWNER.key}),
        ("not a cosigner's key", {"witnesses": [CRAWLER.key]}),
        ("damaged", {"key": "x" + CRAWLER.key}),
        ("anyone", {"key": key_line(CRAWLER.name, b"\1\1" + bytes(31))}),
        ("anyone", {"key": key_line(CRAWLER.name, b"\1\xee" + b"\xff" * 30 + b"\x7f")}),
        ("two roles", {"owners": [OWNER.key], "witnesses": [key_line("alias", OWNER.typed)]}),
        ("two names", {"witnesses": [FIRST.key, key_line("alias", FIRST.typed)]}),
        ("two roles", {"witnesses": [key_line("alias", b"\4" + CRAWLER.typed[1:])]}),
        ("quorum", {"witnesses": [FIRST.key, FIRST.key], "quorum": 2}),
        ("quorum", {"witnesses": [FIRST.key], "quorum": 0}),
    ],
)
def test_keys_that_cannot_be_used(checker, reason, trust):
    verdict = checker.outcome(cosigned(OWNER, FIRST), **({"key": CRAWLER.key} | trust))["verdict"]
    assert verdict.startswith("Rejected as input: ")
    assert reason in verdict
