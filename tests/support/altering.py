"""What becomes of evidence in which one byte is changed."""

import json

from authcrawl_verifier import Rejected, check_evidence

REJECTED = "rejected"
SAME = "verified as the same answer"
LESS = "verified without an optional reply, with a warning"
OTHER_QUESTION = "verified for another question, which the replies also answer"
DIFFERENT = "verified as another answer"
_ABOUT_LESS = {"captures_missing", "history_captures_missing", "assets_missing", "links_missing"}


def outcome_of(evidence, honest, position, mask, **trust):
    changed = evidence[:position] + bytes([evidence[position] ^ mask]) + evidence[position + 1 :]
    try:
        answer = check_evidence(changed, **trust)
    except Rejected:
        return REJECTED
    if answer == honest:
        return SAME
    was, now = json.loads(evidence), json.loads(changed)
    if was["question"] != now["question"]:
        return OTHER_QUESTION
    is_warned = _ABOUT_LESS & ({*answer.warning_codes} - {*honest.warning_codes})
    return LESS if is_warned and was["replies"].keys() != now["replies"].keys() else DIFFERENT
