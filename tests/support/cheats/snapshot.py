"""Cheats on the checkpoint and the choice of a snapshot."""

from datetime import timedelta

from authcrawl_protocol.log.notes import Signer, note_body, sign_note
from tests.support.cheats.tools import cheat, search


@cheat("S1", search("red"), "/checkpoint", "not valid|not signed")
def signs_with_another_key(reply, _):
    body = note_body(reply["checkpoint"].encode())
    reply["checkpoint"] = sign_note(body, Signer(body.decode().split("\n")[0], bytes(32))).decode()


@cheat("S1", search("red"), "/checkpoint", "signature .* is not valid")
def shrinks_the_checkpoint(reply, _):
    reply["checkpoint"] = reply["checkpoint"].replace("\n3\n", "\n2\n")


@cheat("S3", search("sky"), "/digests", "inclusion proof|is not snapshot 3")
def gives_todays_checkpoint_an_old_digest(_, insider):
    return insider.honest("/v1/log/3/digests?first=1&count=1")


@cheat("S3", search("sky", snapshot=1), "/digests?first=1", "is not snapshot 1")
def gives_another_digest_than_the_one_asked_for(_, insider):
    return insider.honest("/v1/log/3/digests?first=2&count=1")


@cheat("S3", search("sky"), "/digests", "is not snapshot 3")
def polishes_the_coverage(reply, _):
    entry = reply["digests"][0]
    entry["digest"] = entry["digest"].replace('"stale":1', '"stale":0')


def at_second(insider):
    return search("sky", at=insider.sealed(2))


@cheat("S4", at_second, "/at?", "passed over snapshot 2")
def picks_an_earlier_snapshot_for_a_date(reply, _):
    reply["number"] = 1


@cheat("S4", at_second, "/at?", "passed over snapshot 1")
def says_that_no_snapshot_is_that_old(reply, _):
    reply["number"] = 0


@cheat(
    "S4",
    lambda insider: search("sky", at=insider.sealed(3) - timedelta(milliseconds=1)),
    "/at?",
    "sealed after",
)
def picks_a_later_snapshot_for_a_date(reply, _):
    reply["number"] = 3
