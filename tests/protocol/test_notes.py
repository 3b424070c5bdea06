"""Notes, checkpoints and cosignatures against the C2SP specifications, rule by rule.

The functions at the top rebuild each format from its definition, without the code under test.
"""

import base64
import contextlib
import hashlib
from pathlib import Path

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from hypothesis import given
from hypothesis import strategies as st

from authcrawl_protocol.errors import Rejected, UsageError
from authcrawl_protocol.log.cosignatures import Cosigner, CosignerKey, check_cosignature, cosign
from authcrawl_protocol.log.notes import (
    MAX_NOTE_BYTES,
    MAX_SIGNATURES,
    Checkpoint,
    Signer,
    VerifierKey,
    merge_signatures,
    note_body,
    open_checkpoint,
    open_note,
    sign_note,
)

ORIGIN, OWNER = "example.org/log", "example.net/propriétaire"
SEED, OWNER_SEED, OTHER_SEED = (bytes([number]) * 32 for number in (1, 2, 3))
ROOT = bytes(range(224, 256))
TIME = 1_700_000_000


def b64(data):
    return base64.b64encode(data).decode()


def public(seed):
    return Ed25519PrivateKey.from_private_bytes(seed).public_key().public_bytes_raw()


def key_id(name, kind, point):
    return hashlib.sha256(name.encode() + bytes([0x0A, kind]) + point).digest()[:4]


def key_line(name, kind, point):
    return "+".join([name, key_id(name, kind, point).hex(), b64(bytes([kind]) + point)])


def line(name, data):
    return f"\u2014 {name} {b64(data)}\n".encode()


def log_line(text, name=ORIGIN, seed=SEED):
    return line(name, key_id(name, 1, public(seed)) + Ed25519PrivateKey.from_private_bytes(seed).sign(text))


def owner_line(text, time=TIME, claimed_time=None, header="cosignature/v1", tail=b""):
    signature = Ed25519PrivateKey.from_private_bytes(OWNER_SEED).sign(
        f"{header}\ntime {time}\n".encode() + text
    )
    stated = (claimed_time or time).to_bytes(8, "big")
    return line(OWNER, key_id(OWNER, 4, public(OWNER_SEED)) + stated + signature + tail)


def signed(text):
    return text + b"\n" + log_line(text)


def body(*lines):
    return "".join(f"{text}\n" for text in lines).encode()


KEY = VerifierKey(ORIGIN, public(SEED))
OWNER_KEY = CosignerKey(OWNER, public(OWNER_SEED))
BODY = body(ORIGIN, 12, b64(ROOT))
NOTE = signed(BODY)
CHECKPOINT = Checkpoint(ORIGIN, 12, ROOT)
FOREIGN = line("example.com/other", bytes(68))


class TestKeyLines:
    def test_they_match_the_definition(self):
        assert Signer(ORIGIN, SEED).verifier_key.encode() == key_line(ORIGIN, 1, public(SEED))
        assert Cosigner(OWNER, OWNER_SEED).key.encode() == key_line(OWNER, 4, public(OWNER_SEED))
        assert CosignerKey.parse(key_line(OWNER, 4, public(OWNER_SEED))) == OWNER_KEY

    @given(st.binary(min_size=32, max_size=32))
    def test_any_key_reads_back_with_a_mark_and_line_end(self, seed):
        key = Signer(ORIGIN, seed).verifier_key
        assert VerifierKey.parse(f"\ufeff{key.encode()}\r\n") == key

    @pytest.mark.parametrize(
        ("text", "message"),
        [
            ("", "not a public key"),
            (KEY.encode() + "\n" + KEY.encode(), "not a public key"),
            (key_line("", 1, public(SEED)), "not a public key"),
            (key_line("two words", 1, public(SEED)), "not a public key"),
            (key_line("n" * 1025, 1, public(SEED)), "1 to 1024 characters"),
            (KEY.encode()[:-1], "not base64"),
            (KEY.encode()[1:], "does not match its own ID"),
            (key_line(ORIGIN, 1, public(SEED)[:31]), "31 bytes"),
            (key_line(ORIGIN, 2, public(SEED)), "unsupported type"),
            (OWNER_KEY.encode(), "a cosigner's key, where a crawler's key"),
            ("PRIVATE+KEY+" + key_line(ORIGIN, 1, SEED), "private key"),
            (f"-----BEGIN PRIVATE KEY-----\n{b64(SEED)}\n", "private key"),
        ],
    )
    def test_a_bad_one_is_explained_and_not_quoted(self, text, message):
        with pytest.raises(UsageError, match=message) as failure:
            VerifierKey.parse(text)
        assert not text or text.strip()[-12:] not in str(failure.value)

    def test_a_crawlers_key_is_no_cosigners(self):
        with pytest.raises(UsageError, match="a crawler's key, where a cosigner's key"):
            CosignerKey.parse(KEY.encode())

    @pytest.mark.parametrize(
        "name", ["", "a b", "a+b", "a\n", "a\xa0b", "a\u3000b", "a\x01", "a\udc80"], ids=ascii
    )
    def test_a_name_that_no_note_can_hold_is_refused(self, name):
        with pytest.raises(UsageError, match="key's name"):
            Signer(name, SEED)

    def test_every_spelling_of_a_small_order_point_is_refused(self):
        p = 2**255 - 19
        d = -121665 * pow(121666, -1, p) % p

        def square_roots(square):
            guess = pow(square, (p + 3) // 8, p)
            guesses = [guess * pow(2, turn * (p - 1) // 4, p) % p for turn in range(4)]
            return [root for root in guesses if (root * root - square) % p == 0]

        # A point of order 8 doubles to y = 0, which makes d y^4 + 2 y^2 = 1.
        order_8 = [y for root in square_roots(1 + d) for y in square_roots((root - 1) * pow(d, -1, p))]
        assert len(order_8) == 2
        for y in (1, p - 1, 0, *order_8, p, p + 1):
            for sign in (0, 2**255):
                with pytest.raises(UsageError, match="small order"):
                    VerifierKey.parse(key_line(ORIGIN, 1, (y + sign).to_bytes(32, "little")))


class TestNotes:
    def test_signing_matches_the_definition(self):
        assert sign_note(CHECKPOINT.body(), Signer(ORIGIN, SEED)) == NOTE
        assert note_body(NOTE) == BODY

    @pytest.mark.parametrize("text", ["\n", "a\n\nb\n\n", "é\x7f\u2028\n", NOTE.decode()], ids=ascii)
    def test_k2_the_text_runs_to_the_last_empty_line(self, text):
        assert open_note(signed(text.encode()), KEY) == text.encode()

    @pytest.mark.parametrize("text", [b"", b"no line end", b"tab\t\n", b"\xff\n"])
    def test_a_text_that_no_note_can_hold_is_not_signed(self, text):
        with pytest.raises(Rejected):
            sign_note(text, Signer(ORIGIN, SEED))

    @pytest.mark.parametrize(
        ("note", "message"),
        [
            *((signed(bytes([code, 10])), "control character") for code in (0, 9, 11, 13, 31)),
            (NOTE.replace(b"\n", b"\r\n"), "line ends"),
            (signed(b"\xc3\n"), "not UTF-8"),
            (log_line(b"\n"), "no empty line"),
            (BODY + b"\n", "whole signature line"),
            (NOTE[:-1], "whole signature line"),
            (NOTE + b"\n", "whole signature line"),
            (NOTE + b"- name AAAAAAAA\n", "malformed signature line"),
            *((NOTE + line(name, bytes(68)), "malformed") for name in ("", "a+b", "a\u2003b")),
            (NOTE + line("name", bytes(4)), "cut short"),
            (NOTE + "— name AAAAAAA\n".encode(), "not base64"),
            (NOTE + "— name AAAA-_AA\n".encode(), "not base64"),
            (NOTE + "— name AAAAAAB=\n".encode(), "not canonical"),
            (NOTE + FOREIGN * MAX_SIGNATURES, "limit of 100 signatures"),
            (NOTE + line("name", bytes(MAX_NOTE_BYTES)), "larger than the limit"),
        ],
        ids=lambda value: value if isinstance(value, str) else "",
    )
    def test_k1_k3_a_malformed_note_is_rejected(self, note, message):
        with pytest.raises(Rejected, match=message):
            open_note(note, KEY)

    def test_sixteen_large_signatures_and_a_hundred_small_ones_are_accepted(self):
        assert open_note(NOTE + line("example.com/other", bytes(5120)) * 16, KEY) == BODY
        assert open_note(NOTE + FOREIGN * (MAX_SIGNATURES - 1), KEY) == BODY

    def test_k4_lines_that_share_only_the_name_or_the_id_are_ignored(self):
        unknown = log_line(BODY, seed=OTHER_SEED) + log_line(BODY).replace(b"example.org", b"example.com")
        assert (
            open_note(BODY + b"\n" + unknown + line("x", KEY.key_id + bytes(64)) + log_line(BODY), KEY)
            == BODY
        )
        with pytest.raises(Rejected, match="not signed by the key"):
            open_note(BODY + b"\n" + unknown, KEY)

    def test_k4_any_bad_signature_by_the_known_key_rejects_the_note(self):
        good, bad = log_line(BODY), log_line(b"another text\n")
        for lines in (bad, good + bad, bad + good, line(ORIGIN, KEY.key_id + bytes(63))):
            with pytest.raises(Rejected, match="is not valid"):
                open_note(BODY + b"\n" + lines, KEY)

    def test_no_single_byte_change_is_accepted(self):
        for position in range(len(NOTE)):
            for bit in range(8):
                changed = bytearray(NOTE)
                changed[position] ^= 1 << bit
                with pytest.raises(Rejected):
                    open_checkpoint(bytes(changed), KEY)

    @given(st.integers(0, 300), st.integers(0, 9), st.binary(max_size=6) | st.text("\n +—=A").map(str.encode))
    def test_an_edit_is_rejected_or_changes_nothing(self, start, length, junk):
        note = NOTE + owner_line(BODY)
        edited = note[:start] + junk + note[start + length :]
        with contextlib.suppress(Rejected):
            assert open_checkpoint(edited, KEY) == CHECKPOINT
        with contextlib.suppress(Rejected):
            assert check_cosignature(edited, OWNER_KEY) == TIME

    def test_merging_adds_new_keys_and_replaces_no_line(self):
        cosigned = NOTE + owner_line(BODY)
        assert merge_signatures(NOTE + FOREIGN, cosigned) == NOTE + FOREIGN + owner_line(BODY)
        assert merge_signatures(cosigned, NOTE + owner_line(b"another text\n")) == cosigned

    def test_merging_refuses_another_text_and_too_many_lines(self):
        with pytest.raises(Rejected, match="for another checkpoint"):
            merge_signatures(NOTE, signed(body(ORIGIN, 13, b64(ROOT))))
        crowd = b"".join(line(f"witness{number}", bytes(68)) for number in range(MAX_SIGNATURES))
        with pytest.raises(Rejected, match="limit of 100 signatures"):
            merge_signatures(NOTE, BODY + b"\n" + crowd)


class TestCheckpoints:
    @pytest.mark.parametrize("size", [0, 1, 10, 2**63, 2**64 - 1])
    def test_three_lines_give_origin_size_and_root(self, size):
        assert open_checkpoint(signed(body(ORIGIN, size, b64(ROOT))), KEY) == Checkpoint(ORIGIN, size, ROOT)

    def test_extension_lines_are_passed_over(self):
        assert open_checkpoint(signed(BODY + b"anything at all\n"), KEY) == CHECKPOINT

    @pytest.mark.parametrize(
        ("lines", "message"),
        [
            ((ORIGIN, 12), "fewer than three lines"),
            (("example.org/other", 12, b64(ROOT)), "another log"),
            (("", 12, b64(ROOT)), "another log"),
            *(
                ((ORIGIN, size, b64(ROOT)), "plain decimal")
                for size in ("", "012", "00", "-1", "+1", "1 ", "1_0", "1٢", "0x1", "9" * 21)
            ),
            ((ORIGIN, 12, b64(ROOT[:31])), "not 32 bytes"),
            ((ORIGIN, 12, ""), "not 32 bytes"),
            ((ORIGIN, 12, b64(ROOT).rstrip("=")), "not base64"),
            ((ORIGIN, 12, base64.urlsafe_b64encode(ROOT).decode()), "not base64"),
            ((ORIGIN, 12, b64(ROOT), "", "extension"), "empty extension line"),
            ((ORIGIN, 12, b64(ROOT), ""), "empty extension line"),
        ],
    )
    def test_k5_k6_k7_k8_a_signed_text_that_is_no_checkpoint_of_this_log_is_rejected(self, lines, message):
        with pytest.raises(Rejected, match=message):
            open_checkpoint(signed(body(*lines)), KEY)


class TestCosignatures:
    @pytest.mark.parametrize("text", [BODY, BODY + b"extension\n"], ids=["plain", "extended"])
    @pytest.mark.parametrize("time", [0, TIME])
    def test_they_match_the_definition(self, text, time):
        cosigned = cosign(signed(text), Cosigner(OWNER, OWNER_SEED), time)
        assert cosigned == signed(text) + owner_line(text, time)
        assert check_cosignature(cosigned, OWNER_KEY) == time
        assert open_checkpoint(cosigned, KEY) == CHECKPOINT

    def test_cosigning_replaces_a_forged_line(self):
        forged = NOTE + owner_line(b"another text\n")
        assert cosign(forged, Cosigner(OWNER, OWNER_SEED), TIME) == NOTE + owner_line(BODY)

    def test_the_earliest_of_several_counts(self):
        assert check_cosignature(NOTE + owner_line(BODY, TIME + 1) + owner_line(BODY), OWNER_KEY) == TIME

    @pytest.mark.parametrize(
        ("lines", "message"),
        [
            (b"", "not cosigned"),
            (log_line(BODY, OWNER, OWNER_SEED), "not cosigned"),
            (owner_line(body(ORIGIN, 11, b64(ROOT))), "not valid"),
            (owner_line(BODY, claimed_time=TIME - 1), "not valid"),
            (owner_line(BODY, header="cosignature/v2"), "not valid"),
            (owner_line(BODY, tail=b"\0"), "not valid"),
            (line(OWNER, OWNER_KEY.key_id + b"\0"), "not valid"),
            (owner_line(BODY) + owner_line(BODY, claimed_time=TIME + 1), "not valid"),
            (owner_line(BODY, 2**63), "year 9999"),
        ],
        ids=lambda value: value if isinstance(value, str) else "",
    )
    def test_o1_o2_a_missing_or_bad_one_is_rejected(self, lines, message):
        with pytest.raises(Rejected, match=message):
            check_cosignature(NOTE + lines, OWNER_KEY)


def test_the_manuals_example_verifies():
    blocks = (Path(__file__).parents[2] / "docs/specification/log.md").read_text("utf-8").split("```\n")[1::2]
    note, keys = (block for block in blocks if block.startswith("example.org/archive"))
    crawler, owner = keys.split()
    assert open_checkpoint(note.encode(), VerifierKey.parse(crawler)).size == 3
    assert check_cosignature(note.encode(), CosignerKey.parse(owner)) == 1_790_000_000
