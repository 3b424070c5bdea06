"""The stored vectors pin the format: they were written once, and no code of today made them."""

from authcrawl_protocol.encoding import encode_base64
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.postings.numbers import decode_ascending
from authcrawl_protocol.postings.ranking import idf, text_impact, title_impact
from authcrawl_protocol.wire import decode_record
from tests.support.postings_reference import PlainManifest, PlainPage, ascending
from tests.support.postings_vectors import load_vectors, verdict


def test_each_case_gets_its_verdict():
    vectors = load_vectors()
    assert {case["valid"] for case in vectors["cases"]} == {True, False}
    for case in vectors["cases"]:
        assert verdict(vectors, case).items() <= case.items(), case["test"]


def test_the_pages_give_the_roots():
    vectors = load_vectors()
    (digests,) = (case["digests"] for case in vectors["cases"] if case["test"].startswith("P9_each"))
    pages = [PlainPage(decode_record(Fields(page, "a page")), page["text"], ()) for page in vectors["pages"]]
    manifest = PlainManifest()
    for members, digest in zip(vectors["snapshots"], digests, strict=True):
        manifest = manifest.next([pages[index] for index in members])
        assert encode_base64(manifest.root) == digest["postings_root"]


def test_the_primitives():
    primitives = load_vectors()["primitives"]
    for each in primitives["ascending"]:
        assert ascending(each["numbers"], each["after"]).hex() == each["hex"]
        assert decode_ascending(bytes.fromhex(each["hex"]), each["after"]) == each["numbers"]
    for each in primitives["impact"]:
        assert (
            text_impact(each["f"], each["L"]) + (title_impact(each["T"]) if each["T"] else 0)
            == each["impact"]
        )
    assert all(idf(each["n"], each["N"]) == each["idf"] for each in primitives["idf"])
