"""What the page makes of the files and keys that people pass on."""

import re

import pytest

from authcrawl_protocol.log.ed25519 import verify_with_openssl
from tests.app.samples import sample
from tests.app.signing import Signer, encoded
from tests.protocol.test_ed25519 import BASE, IDENTITY, OF_ORDER_8, ORDER, SECRET, encode, signature
from tests.support.given_files import (
    EVIDENCE,
    KEY,
    MAILED_KEYS,
    OTHER_FILES,
    PAGES,
    PLAIN,
    REFUSED_KEYS,
    REPORT,
)

FIRST, SECOND = (Signer(name, 4).key for name in ("example.net/first", ">a=b"))

_EXPLAINED = (
    """([file, trust]) => authcrawl.check(Uint8Array.fromBase64(file), trust).catch(authcrawl.explain)"""
)
_READ_KEY = """text => authcrawl.readKey(text, "crawler").then(key => key.line, error => error.message)"""


def explained(checker, file, **trust):
    return checker.page.evaluate(_EXPLAINED, [encoded(file), {"key": KEY} | trust])


@pytest.mark.parametrize("name", PAGES | PLAIN)
def test_E4_whatever_a_browser_would_draw_is_a_report(checker, name):
    script = "async ([file, key]) => (await authcrawl.check(Uint8Array.fromBase64(file), {key})).isFromReport"
    assert checker.page.evaluate(script, [encoded((PAGES | PLAIN)[name]), KEY]) == (name in PAGES)


def test_E1_a_long_file_is_read_whole_only_if_it_starts_as_ours(checker):
    script = """start => {
        const file = new Blob([start, new Uint8Array(2 ** 22)]);
        file.arrayBuffer = () => Promise.reject(new Error("read whole"));
        return authcrawl.readEvidenceFile(file).catch(error => error.message);
    }"""
    starts = ["", "{", "<!doctype html>", EVIDENCE[:50], REPORT[:1000]]
    assert [checker.page.evaluate(script, each) == "read whole" for each in starts] == [0, 0, 0, 1, 1]


@pytest.mark.parametrize(("file", "kind", "step"), OTHER_FILES, ids=range(len(OTHER_FILES)))
def test_another_kind_of_file_has_a_next_step(checker, file, kind, step):
    said = explained(checker, file)
    assert (said["verdict"], said["look"]) == ("Rejected as input: this file is not evidence", "unchecked")
    assert kind in said["reason"] and step in said["nextStep"]


def test_a_rejection_has_its_own_reason_and_next_step(checker):
    file, forgery = EVIDENCE.encode(), sample("alters-a-title")
    newer = re.sub(rb"[12]", b"99", file, count=1)
    for said, reason, step in [
        (explained(checker, file, key=Signer("b.example", 1).key), "another archive", "never from the file"),
        (explained(checker, file, key=Signer(KEY.split("+")[0], 1).key), "imitation", "never from the file"),
        (explained(checker, file, owners=[FIRST]), "rule O1", "after they signed"),
        (explained(checker, file[:-9]), "rule E1", "the sender for the original"),
        (explained(checker, forgery.file, **forgery.trust), "altered", "the sender for the original"),
        (explained(checker, newer), "version", "newer checker"),
    ]:
        assert re.fullmatch("Rejected: [a-z ]+", said["verdict"]) and said["look"] == "rejected"
        assert reason in said["reason"] and step in said["nextStep"]


def test_what_could_not_be_checked_is_not_called_false(checker):
    bad_key = explained(checker, EVIDENCE.encode(), key="nonsense")
    failure = checker.page.evaluate("authcrawl.explain(new RangeError('out of memory'))")
    assert bad_key["verdict"].startswith("Rejected as input: ") and "never take a key" in bad_key["nextStep"]
    assert failure["verdict"].startswith("Rejected unchecked: ") and "out of memory" in failure["reason"]
    assert bad_key["look"] == failure["look"] == "unchecked"


def test_a_key_is_found_in_what_mail_made_of_it(checker):
    assert [checker.page.evaluate(_READ_KEY, text) for text in MAILED_KEYS] == [KEY] * len(MAILED_KEYS)
    decode = "file => authcrawl.decodedText(Uint8Array.fromBase64(file))"
    for encoding in ("utf-8-sig", "utf-16"):
        assert checker.page.evaluate(decode, encoded(KEY.encode(encoding))) == KEY


@pytest.mark.parametrize(("text", "reason"), REFUSED_KEYS, ids=range(len(REFUSED_KEYS)))
def test_no_key_is_guessed(checker, text, reason):
    assert re.search(reason, checker.page.evaluate(_READ_KEY, text))


def test_no_damaged_key_drops_out_of_a_list(checker):
    def keys_in(text):
        return checker.page.evaluate("text => authcrawl.keysIn(text)", text)

    assert keys_in(" \n") == []
    assert keys_in(f"> Use {FIRST[:40]}\n> {FIRST[40:]}, {SECOND} and {FIRST}.") == [FIRST, SECOND]
    damaged = [SECOND[:-1], SECOND[:9], SECOND.replace("+", "+0", 1)]
    for text in ["nonsense", *(f"{FIRST}\n{each}" for each in damaged), f"{SECOND[:30]}\n{FIRST}"]:
        said = explained(checker, EVIDENCE.encode(), witnesses=keys_in(text))
        assert said["verdict"].startswith("Rejected as input: "), text


def test_the_same_signatures_hold_as_in_python(checker):
    publics = [encode(BASE * SECRET + OF_ORDER_8 * part) for part in (0, 1, 4)]
    nonces = [(encode(BASE * 5 + OF_ORDER_8 * part), 5) for part in range(8)]
    nonces += [
        (each, 0) for each in (IDENTITY, IDENTITY[:31] + b"\x80", (2**255 - 18).to_bytes(32, "little"))
    ]
    nonces += [(encode(OF_ORDER_8 * part), 0) for part in range(1, 8)]
    cases = [
        (key, text, signature(key, *nonce, text.encode()))
        for key in publics
        for nonce in nonces
        for text in "abc"
    ]
    key, text, true = cases[0]
    unreduced = true[:32] + (int.from_bytes(true[32:], "little") + ORDER).to_bytes(32, "little")
    cases += [(key, text, false) for false in (b"", true[:63], true + b"0", unreduced)]
    script = """cases => Promise.all(cases.map(([key, text, signature]) =>
        authcrawl.isSignedBy({point: Uint8Array.from(key)}, text, Uint8Array.from(signature))))"""
    ours = checker.page.evaluate(script, [(list(key), text, list(signed)) for key, text, signed in cases])
    assert ours == [verify_with_openssl(key, text.encode(), signed) for key, text, signed in cases]
    assert set(ours) == {True, False}


def test_a_check_lets_the_page_draw(checker):
    """The clock is made to leap, so that every pause is due."""
    script = """async ([file, key]) => {
        let [now, turns] = [performance.now(), 0];
        performance.now = () => (now += 100);
        const Real = MessageChannel;
        window.MessageChannel = class extends Real { constructor() { super(); turns++ } };
        await authcrawl.check(Uint8Array.fromBase64(file), {key});
        return turns;
    }"""
    with checker.page.context.browser.new_page(offline=True) as page:
        page.goto(checker.page.url)
        assert page.evaluate(script, [encoded(EVIDENCE.encode()), KEY]) > 10


def test_progress_rises_with_each_reply_that_is_read(checker):
    script = """text => {
        const {replies} = authcrawl.readEvidence(new TextEncoder().encode(text));
        const paths = replies.matching(".*").map(([path]) => path);
        const readTwice = path => (replies.get(path), replies.get(path), replies.progress);
        return [replies.progress, ...paths.map(readTwice)];
    }"""
    steps = checker.page.evaluate(script, EVIDENCE)
    assert steps == sorted(set(steps)) and steps[0] == 0 and 0.9 < steps[-1] <= 1
