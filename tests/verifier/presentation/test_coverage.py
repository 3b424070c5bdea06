from dataclasses import replace

from authcrawl_protocol.text.parameters import WELL_KNOWN
from authcrawl_verifier.vocabulary.coverage import describe_coverage
from tests.support.collection import full_crawl, seal


def test_whatever_was_left_out_is_named_in_full(tmp_path):
    own = [f"token_{n}" for n in range(7)]
    cut = "URLs skipped (cut: /shop?sort_by=*)"
    report = replace(full_crawl(), scope={"stripped_parameters": [*WELL_KNOWN, *own]}, errors={cut: 1200})
    digest = seal(tmp_path, {"a": "A"}, report).digest
    patterns = [rf"Visitor_{n} \d+" for n in range(7)]
    lines = describe_coverage(replace(digest, filter={"ignore_text": patterns}))
    assert (
        f"Stripped: the parameters {', '.join(own)}, and well-known session and tracking parameters" in lines
    )
    assert f"Errors: {cut} 1,200" in lines
    assert f"Ignored: text that matches {' or '.join(patterns)}" in lines
