"""`authcrawl rotate-key` and `authcrawl passphrase`."""

import io
import json

import pytest

from authcrawl.signing.keys import load_keys
from authcrawl_common.secret_files import is_protected
from authcrawl_store import schema
from authcrawl_store.database import Store
from authcrawl_verifier import Verifier
from tests.support.authority import Authority
from tests.support.calling import call, call_json
from tests.support.collection import faults, latest_digest, seal
from tests.support.commands import run, serving
from tests.support.crawling import crawl_and_warnings
from tests.support.sites import html
from tests.support.traces import traces
from tests.support.witness import Witness


def test_a_handover_is_witnessed_and_the_old_secrets_are_gone(tmp_path, site, db):
    folder, key = tmp_path / "crawler", tmp_path / "crawler" / "public.key"
    site.pages["/"] = html("the reservoir is safe", "Home")
    run("authcrawl", "crawl", f"{site.url}/", "--dir", folder, *(["--db", db] if db else []))
    old_line, old_secret = key.read_text(), (folder / "secret.key").read_text().split()[-3]
    with Witness("example.net/witness", old_line) as witness, Authority() as tsa:
        crawl_and_warnings(folder, witnesses=[witness.flag])
        told = run("authcrawl", "rotate-key", "--dir", folder)
        assert (
            key.read_text() in told.stdout and "\n  example.net/witness\n" in told.stdout and not told.stderr
        )
        assert key.read_text().split("+")[0] == old_line.split("+")[0] and key.read_text() != old_line
        assert (traces([old_secret], folder, db), list(folder.glob("*.next"))) == (set(), [])
        assert (folder / "secret.key").stat().st_mode & 0o077 == 0

        site.pages["/"] = html("the reservoir holds lead", "Home")
        assert "give its operator the folder's public.key" in crawl_and_warnings(folder)[1]
        witness.trust(key.read_text())
        call("authcrawl", "witness", "--dir", folder)
        call("authcrawl", "stamp", "--dir", folder, "--tsa", tsa.url)
        trust = {
            "witnesses": [witness.key.encode()],
            "tsa_root": tsa.root,
            "checkpoint": folder / "public/checkpoint",
        }
        with serving(folder) as url:
            for line in (old_line, key.read_text()):
                with Verifier(url, line, **trust) as verifier:
                    found = [verifier.search("safe", snapshot=n, scheme="paper") for n in (1, 3, 2, 4)]
                    assert [each.count for each in found] == [1, 1, 1, 0]
            # An owner cosigns a checkpoint that only the old key has signed.
            owner, cosigned = tmp_path / "owner.key", tmp_path / "cosigned"
            call("authcrawl-verify", "keygen", "example.org/owner", "-o", owner)
            call(
                "authcrawl-verify",
                "cosign",
                url,
                "--key",
                key,
                "--snapshot",
                1,
                "--owner-key",
                owner,
                "-o",
                cosigned,
            )
    call("authcrawl", "attach", cosigned, "--dir", folder, "--cosigner", f"{owner}.pub")
    assert call_json("authcrawl", "coverage", "--snapshot", 1, "--cosigner", f"{owner}.pub", "--dir", folder)
    assert (old_line.strip() in call("authcrawl", "status", "--dir", folder).stdout, faults(folder)) == (
        True,
        "",
    )


def test_a_mirror_keeps_the_newest_key_that_it_was_given(tmp_path):
    folder, mirror, bundle = tmp_path / "crawler", tmp_path / "mirror", tmp_path / "bundle"
    seal(folder, {"a": "one"})
    old = (folder / "public.key").read_text()
    call("authcrawl", "rotate-key", "--dir", folder)
    new = (folder / "public.key").read_text()
    assert json.loads(call("authcrawl", "status", "--json", "--dir", folder).stdout)["cosigners"] == []
    call("authcrawl", "export", "--dir", folder, "-o", bundle)
    for given, kept in ((old, old), (new, new), (old, new)):
        told = run("authcrawl-server", "import", bundle, "--dir", mirror, "--key", given.strip())
        assert ((mirror / "public.key").read_text(), "was replaced" in told.stderr) == (kept, given == old)


def test_a_passphrase_is_set_changed_and_removed(tmp_path, monkeypatch):
    monkeypatch.setattr("authcrawl_common.secret_files.SCRYPT_COST", 2**8)
    seal(tmp_path, {"a": "one"})
    path, trapdoor = tmp_path / "secret.key", load_keys(tmp_path).trapdoor

    def change(typed, *flags, expect=0):
        monkeypatch.setattr("sys.stdin", io.StringIO(typed))
        return call("authcrawl", "passphrase", "--dir", tmp_path, *flags, expect=expect)

    assert "give --remove" in change("\n", expect=2).stderr
    assert "fïrst one" not in change("fïrst one\r\n").stdout
    assert "needs its passphrase" in call("authcrawl", "rotate-key", "--dir", tmp_path, expect=2).stderr
    before = path.read_bytes()
    assert ("wrong passphrase" in change("other\nsecond\n", expect=2).stderr, path.read_bytes()) == (
        True,
        before,
    )
    change("fïrst one\nsecond\n")
    monkeypatch.setenv("AUTHCRAWL_PASSPHRASE", "second")
    monkeypatch.setenv("AUTHCRAWL_NEW_PASSPHRASE", "third")
    change("")
    monkeypatch.setenv("AUTHCRAWL_PASSPHRASE", "third")
    assert load_keys(tmp_path).trapdoor == trapdoor
    call("authcrawl", "rotate-key", "--dir", tmp_path)
    assert is_protected(path)
    change("", "--remove")
    monkeypatch.delenv("AUTHCRAWL_PASSPHRASE")
    assert (is_protected(path), path.stat().st_mode & 0o077, faults(tmp_path)) == (False, 0, "")
    assert latest_digest(tmp_path).number == 2


@pytest.mark.parametrize("command", ["rotate-key", "passphrase"])
def test_a_folder_without_a_key_is_refused(tmp_path, command):
    assert "not a crawler's folder" in call("authcrawl", command, "--dir", tmp_path / "none", expect=2).stderr
    assert not (tmp_path / "none").exists()


def test_a_bundle_from_before_the_handover_still_repairs_the_folder(tmp_path):
    folder, bundle = tmp_path / "crawler", tmp_path / "bundle"
    seal(folder, {"a": "one"})
    call("authcrawl", "export", "--dir", folder, "-o", bundle)
    call("authcrawl", "rotate-key", "--dir", folder)
    with Store.open(folder, writable=True) as store, store.transaction() as connection:
        connection.execute(schema.blobs.delete())
    call("authcrawl", "fsck", "--dir", folder, expect=1)
    call("authcrawl", "fsck", "--repair", "--from", bundle, "--dir", folder)
    assert "Clean" in call("authcrawl", "fsck", "--dir", folder).stdout
