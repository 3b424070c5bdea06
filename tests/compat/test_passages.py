"""Evidence with passages and with the lookups of partly read pages passes between the releases."""

import pytest

from authcrawl_verifier import Verifier
from tests.compat.releases import FIRST, NEW, SECOND
from tests.support.doubtful_site import build_doubtful

pytestmark = pytest.mark.compat

QUERY = "NOT arsenic"


def test_evidence_of_a_negation_passes_both_ways(tmp_path):
    build_doubtful(folder := tmp_path / "site")
    key, saved = folder / "public.key", tmp_path / "evidence.json"
    with NEW.serving(folder) as url, Verifier(url, key) as verifier:
        for answer, question, releases in (
            (verifier.search(QUERY, snapshot=2), ("search", url, QUERY, "--snapshot", 2), (FIRST, SECOND)),
            (verifier.when(QUERY), ("when", url, QUERY), (SECOND,)),
        ):
            for release in releases:
                saved.write_bytes(answer.evidence(passages=True))
                assert release.verify("check", saved, "--key", key)["verified"]
                release.verify(*question, "--key", key, "--state", tmp_path / release.name, "--save", saved)
                assert "partly_read_unchecked" in NEW.verify("check", saved, "--key", key)["warning_codes"]
