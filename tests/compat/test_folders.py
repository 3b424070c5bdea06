"""What an earlier release stored opens under today's code."""

import json
import shutil

import pytest

from tests.compat.releases import FIRST, NEW, assert_extends

pytestmark = pytest.mark.compat


def found(release, directory, folders, query, state):
    with release.serving(directory) as server:
        answer = folders.maker.verify("search", server, query, "--key", folders.key, "--state", state)
    return answer["snapshot"], [hit["url"].removeprefix(folders.site) for hit in answer["results"]]


def test_reading_an_old_folder_leaves_it_to_the_old_release(folders, tmp_path):
    folder = shutil.copytree(folders.old, tmp_path / "copy")
    NEW.run("authcrawl", "fsck", "--dir", folder)
    NEW.run("authcrawl", "export-warc", "--dir", folder, "-o", tmp_path / "old.warc.gz")
    new, old = (
        json.loads(each.run("authcrawl", "status", "--dir", folder, "--json").stdout)
        for each in (NEW, folders.maker)
    )
    del old["store_bytes"]
    assert_extends(new, old)


def test_the_new_crawler_extends_an_old_folder_and_leaves_its_snapshots_alone(folders, tmp_path):
    NEW.run("authcrawl", "fsck", "--dir", folders.extended)
    for name in ("digests/1.json", "digests/2.json", "checkpoints/2"):
        assert (folders.extended / "public" / name).read_bytes() == (
            folders.old / "public" / name
        ).read_bytes()
    assert found(NEW, folders.extended, folders, "copper", tmp_path) == (3, ["/minutes"])


def test_an_old_bundle_imports(folders, tmp_path):
    bundle, copy = tmp_path / "old.bundle", tmp_path / "copy"
    folders.maker.run("authcrawl", "export", "--dir", folders.old, "-o", bundle)
    NEW.run("authcrawl-server", "import", bundle, "--dir", copy, "--key", folders.key)
    NEW.run("authcrawl", "export", "--dir", folders.extended, "--since", 2, "-o", tmp_path / "next.bundle")
    NEW.run("authcrawl-server", "import", tmp_path / "next.bundle", "--dir", copy, "--key", folders.key)
    NEW.run("authcrawl", "fsck", "--dir", copy)
    assert found(NEW, copy, folders, "copper", tmp_path / "state") == (3, ["/minutes"])


def test_an_old_folder_has_postings_and_captures_from_its_next_snapshot(folders, servers, tmp_path):
    trust = ("--key", folders.key, "--state", tmp_path)
    best = ("search", servers.extended, "reserv*", "--top", 5, *trust)
    assert NEW.verify(*best)["count"] == 3
    earlier = NEW.run("authcrawl-verify", *best, "--snapshot", 2, expect=2 if folders.maker is FIRST else 0)
    assert ("postings" in earlier.stderr) == (folders.maker is FIRST)
    NEW.verify("page", servers.extended, f"{folders.site}/report", "--original", tmp_path / "page", *trust)
    assert b"holds lead" in (tmp_path / "page").read_bytes()


def test_the_upgrade_changes_nothing_that_the_site_did_not(folders, servers, tmp_path):
    diff = NEW.verify("diff", servers.extended, 2, 3, "--key", folders.key, "--state", tmp_path)
    assert [each["url"] for each in diff["changed"]] == [f"{folders.site}/minutes"]
    assert diff["added"] == diff["removed"] == []
    assert [each["url"] for each in diff["reread"]] == [f"{folders.site}/dues"]
