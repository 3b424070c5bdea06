import base64
import errno
import hashlib
import os
import stat
import unicodedata

import pytest
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305

from authcrawl.signing.keys import Keys
from authcrawl_common import secret_files
from authcrawl_protocol.encoding import ORDER
from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.log.notes import VerifierKey
from authcrawl_verifier.cli.owner_keys import create_owner_key, load_owner_key

ORIGIN = "example.org/log"
SEED, TRAPDOOR = bytes(range(32)), ORDER - 12345
KEYS = Keys(ORIGIN, SEED, TRAPDOOR)
SECRET = SEED + TRAPDOOR.to_bytes(32)
PASSPHRASE = "clé secrète"


@pytest.fixture
def path(tmp_path):
    folder = tmp_path / "keys"
    folder.mkdir()
    return folder / "secret.key"


@pytest.fixture
def quick_scrypt(monkeypatch):
    monkeypatch.setattr(secret_files, "SCRYPT_COST", 16)


def header(protection="none", name=ORIGIN):
    return f"authcrawl-secret-key/1\nkind crawler\nname {name}\nprotection {protection}\n"


def key_file(start, secret):
    """The format as docs/specification/log.md gives it."""
    text = f"{start}secret {base64.b64encode(secret).decode()}\n"
    return f"{text}checksum {hashlib.sha256(text.encode()).hexdigest()[:16]}\n"


def stored_secret(path):
    return base64.b64decode(path.read_text().splitlines()[4].removeprefix("secret "))


def same(keys, other):
    return (keys.signer.verifier_key, keys.trapdoor) == (other.signer.verifier_key, other.trapdoor)


def test_generated_keys_differ_and_come_back_from_a_private_file(path, caplog):
    keys, other = Keys.generate(ORIGIN), Keys.generate(ORIGIN)
    assert keys.trapdoor != other.trapdoor and keys.signer.verifier_key != other.signer.verifier_key
    umask = os.umask(0)
    try:
        keys.save(path, None)
    finally:
        os.umask(umask)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert same(Keys.load(path, None), keys)
    assert not caplog.records


def test_the_plain_file_is_as_documented(path):
    KEYS.save(path, "")
    assert path.read_text() == key_file(header(), SECRET)


def test_the_protected_file_is_as_documented(path):
    KEYS.save(path, PASSPHRASE)
    start, stored = header("scrypt-chacha20poly1305"), stored_secret(path)
    assert path.read_text() == key_file(start, stored)
    key = hashlib.scrypt(PASSPHRASE.encode(), salt=stored[:16], n=2**17, r=8, p=1, dklen=32, maxmem=2**28)
    assert ChaCha20Poly1305(key).decrypt(bytes(12), stored[16:], start.encode()) == SECRET


def test_a_protected_file_opens_with_its_passphrase_alone(path, quick_scrypt):
    KEYS.save(path, PASSPHRASE)
    assert same(Keys.load(path, unicodedata.normalize("NFD", PASSPHRASE)), KEYS)
    for passphrase, message in ((None, "needs its passphrase"), ("", "needs its"), ("\udce9", "wrong pass")):
        with pytest.raises(UsageError, match=message):
            Keys.load(path, passphrase)


def test_each_protected_file_has_its_own_salt_and_binds_its_name(path, quick_scrypt):
    KEYS.save(path, PASSPHRASE)
    KEYS.save(path.with_name("second"), PASSPHRASE)
    assert stored_secret(path)[:16] != stored_secret(path.with_name("second"))[:16]
    path.write_text(key_file(header("scrypt-chacha20poly1305", "example.com"), stored_secret(path)))
    with pytest.raises(UsageError, match="wrong passphrase"):
        Keys.load(path, PASSPHRASE)


@pytest.mark.parametrize("links", [True, False])
def test_an_existing_file_is_never_replaced(path, monkeypatch, links):
    def no_links(*_):
        raise OSError(errno.EPERM, "no links on this file system")

    if not links:
        monkeypatch.setattr(os, "link", no_links)
    KEYS.save(path, None)
    with pytest.raises(UsageError, match="never overwritten"):
        Keys.generate(ORIGIN).save(path, None)
    assert same(Keys.load(path, None), KEYS)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert list(path.parent.iterdir()) == [path]


def test_a_full_disk_leaves_no_file(path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(UsageError, match="No space left"):
        KEYS.save(path, None)
    assert not list(path.parent.iterdir())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_file_that_an_editor_saved_again_still_opens(path, quick_scrypt, encoding, line_end):
    keys = Keys.generate("example.org/café")
    keys.save(path, PASSPHRASE)
    path.write_bytes(path.read_text("utf-8").rstrip().replace("\n", line_end).encode(encoding))
    assert same(Keys.load(path, PASSPHRASE), keys)


@pytest.mark.parametrize("passphrase", [None, PASSPHRASE])
def test_damage_anywhere_is_named_and_shows_no_secret(path, quick_scrypt, passphrase):
    KEYS.save(path, passphrase)
    data = path.read_bytes()
    for position in range(len(data) - 1):
        for damaged in (
            data[:position],
            data[:position] + bytes([data[position] ^ 1]) + data[position + 1 :],
        ):
            path.write_bytes(damaged)
            with pytest.raises(UsageError) as failure:
                Keys.load(path, passphrase)
            assert str(failure.value) in (
                f"the key file {path} is damaged; restore it from a backup",
                f"{path} is not a private key file of authcrawl",
            )


@pytest.mark.parametrize("secret", [SEED + bytes(32), SEED + ORDER.to_bytes(32), SECRET[:-1]])
def test_a_secret_out_of_range_is_damage(path, secret):
    path.write_text(key_file(header(), secret))
    with pytest.raises(UsageError, match="damaged"):
        Keys.load(path, None)


def test_a_missing_newer_or_public_file_is_named(path):
    with pytest.raises(UsageError, match="cannot read the key file"):
        Keys.load(path, None)
    for text, message in (
        ("authcrawl-secret-key/2\nanything\n", "newer format 2; upgrade"),
        (KEYS.signer.verifier_key.encode(), "not a private key file"),
    ):
        path.write_text(text)
        with pytest.raises(UsageError, match=message):
            Keys.load(path, None)


def test_an_open_mode_and_an_unused_passphrase_are_warned_of(path, caplog):
    KEYS.save(path, None)
    path.chmod(0o640)
    Keys.load(path, PASSPHRASE)
    assert "chmod 600" in caplog.text and "not protected" in caplog.text


def test_secrets_show_in_no_repr_and_pass_for_no_public_key(path):
    assert str(TRAPDOOR) not in repr(KEYS) and repr(SEED) not in repr(KEYS) + repr(KEYS.signer)
    KEYS.save(path, None)
    with pytest.raises(UsageError, match=r"^this is a private key, which must stay secret; [a-z ]+$"):
        VerifierKey.parse(path.read_text())


@pytest.mark.parametrize("passphrase", [None, PASSPHRASE])
def test_an_owners_key_comes_back(path, quick_scrypt, passphrase):
    key = create_owner_key(path, "example.net/owner", passphrase)
    assert load_owner_key(path, passphrase).key == key


def test_an_owners_and_a_crawlers_file_are_told_apart(path):
    create_owner_key(path, "example.net/owner", None)
    with pytest.raises(UsageError, match="'owner', not 'crawler'"):
        Keys.load(path, None)
    KEYS.save(path.with_name("crawler"), None)
    with pytest.raises(UsageError, match="'crawler', not 'owner'"):
        load_owner_key(path.with_name("crawler"), None)


def test_a_bad_name_makes_no_file(path):
    with pytest.raises(UsageError, match="key's name"):
        create_owner_key(path, "two\nlines", None)
    assert not path.exists()
