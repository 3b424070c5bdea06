"""What `check` makes of the files and keys that people pass on."""

import json
import os
from contextlib import suppress
from threading import Thread

import pytest

from authcrawl_common.public_keys import load_key
from authcrawl_protocol.log.cosignatures import Cosigner, CosignerKey
from authcrawl_protocol.log.notes import Signer, VerifierKey
from authcrawl_verifier import UsageError, check_evidence
from tests.support.calling import call, call_json
from tests.support.given_files import (
    EVIDENCE,
    KEY,
    MAILED_KEYS,
    OTHER_FILES,
    PAGES,
    PLAIN,
    REFUSED_KEYS,
    RELEASE,
    REPORT,
)

UNCHECKED = "report_wording_unchecked"
OWNER = Cosigner("example.org/owner", bytes(32)).key


@pytest.fixture
def file(tmp_path):
    return tmp_path / "given.html"


@pytest.fixture
def own_report(file):
    """Written from another release's report, whose warning must not pass on to it."""
    call("authcrawl-verify", "check", RELEASE / "report.html", "--key", KEY, "--report", file)
    return file.read_text()


@pytest.mark.parametrize("name", PAGES | PLAIN)
def test_e4_whatever_a_browser_would_draw_is_warned_of(file, name):
    file.write_bytes((PAGES | PLAIN)[name])
    codes = call_json("authcrawl-verify", "check", file, "--key", KEY)["warning_codes"]
    assert (UNCHECKED in codes) == (name in PAGES)
    assert list(check_evidence(file, KEY).warning_codes) == codes


def test_e4_only_our_own_report_is_spared(own_report):
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        codes = check_evidence(own_report.replace("\n", "\r\n").encode(encoding), KEY).warning_codes
        assert not [code for code in codes if code.startswith("report_")]
    assert UNCHECKED in check_evidence(("{" + own_report).encode(), KEY).warning_codes


@pytest.mark.parametrize("start", [b"", b"{", b"<!doctype html>"])
def test_e1_an_endless_file_of_another_kind_is_refused_by_its_start(file, start):
    written = []

    def write():
        with suppress(BrokenPipeError), file.open("wb", buffering=0) as pipe:
            written.extend(pipe.write(start + bytes(2**16)) for _ in range(2**10))

    os.mkfifo(file)
    (writer := Thread(target=write)).start()
    with pytest.raises(UsageError, match="not authcrawl evidence"):
        check_evidence(file, KEY)
    writer.join()
    assert sum(written) < 2**22


def test_e1_long_evidence_and_long_reports_of_any_release_open(file, own_report):
    padding, link = " " * 2**21, '<a id="evidence"'
    texts = [each.replace(link, padding + link) for each in (REPORT, own_report)]
    for text in [*texts, EVIDENCE.replace('"replies"', padding + '"replies"')]:
        for encoding in ("utf-8", "utf-16"):
            file.write_text(text, encoding)
            assert check_evidence(file, KEY).count == 1


@pytest.mark.parametrize(("data", "kind", "step"), OTHER_FILES, ids=range(len(OTHER_FILES)))
def test_another_kind_of_file_has_a_next_step(data, kind, step):
    with pytest.raises(UsageError, match=f"but {kind}.*; .*{step}"):
        check_evidence(data, KEY)


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        (EVIDENCE, ["--key", Signer("other.example", bytes(32)).verifier_key.encode()], "another archive"),
        (EVIDENCE, ["--key", Signer(KEY.split("+")[0], bytes(32)).verifier_key.encode()], "an imitation"),
        (EVIDENCE, ["--key", KEY, "--cosigner", OWNER.encode()], "saved after they signed"),
        (EVIDENCE[:-9], ["--key", KEY, "--cosigner", OWNER.encode()], "ask the sender for the original"),
        (json.dumps(json.loads(EVIDENCE) | {"authcrawl_evidence": 4}), ["--key", KEY], "upgrade"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_a_rejection_has_a_next_step(file, text, flags, words):
    file.write_text(text)
    said = call("authcrawl-verify", "check", file, *flags, expect=1).stderr
    assert words in said.partition("; ")[2]
    assert ("never from the file" in said) == ("not signed by" in said)


@pytest.mark.parametrize("text", MAILED_KEYS, ids=range(len(MAILED_KEYS)))
def test_a_key_is_found_in_what_mail_made_of_it(file, text):
    file.write_bytes(text.encode("utf-16"))
    assert load_key(VerifierKey, text).encode() == load_key(VerifierKey, file).encode() == KEY


@pytest.mark.parametrize("name", ["example.org/owner", ">a=b", "می\u200cشود", "n" * 1024], ids=range(4))
def test_a_cosigners_key_is_found_whatever_its_name(name):
    key = Cosigner(name, bytes(32)).key
    assert load_key(CosignerKey, f"Ours is “{key.encode()}”.") == key


@pytest.mark.parametrize(("text", "reason"), REFUSED_KEYS, ids=range(len(REFUSED_KEYS)))
def test_no_key_is_guessed(file, text, reason):
    file.write_text(text)
    for source in (text, file):
        with pytest.raises(UsageError, match=reason):
            load_key(VerifierKey, source)
