"""What to tell the user when a URL that they named does not lead to a page."""

from authcrawl.fetching.addresses import NOT_PUBLIC
from authcrawl.fetching.handler import BAD_CERTIFICATE
from authcrawl.fetching.robots import UNREADABLE
from authcrawl.fetching.urls import origin_of
from authcrawl.index.observations import Missed
from authcrawl.spiders.plan import Plan
from authcrawl_verifier._protocol.entries import Outcome

_ADVICE = {
    BAD_CERTIFICATE: "name its authority in SSL_CERT_FILE, or use --no-check-certificates",
    NOT_PUBLIC: "if the site has truly moved there, give that URL and --unset addresses",
    "HTTP 401": "a login takes --header or --cookie",
}


def check_start(plan: Plan, start: str, final: str, missed: Missed | None, is_new: bool) -> str:
    """Why the run must end, or "". The redirects of `start` end at `final`, whose outcome is `missed`."""
    if plan.login.headers_for(start) and not plan.login.headers_for(final) and plan.explores:
        return (
            f"{start} redirects to {origin_of(final)}, which gets none of your headers and cookies; "
            "renew the login, or if the site has moved, give its new URL"
        )
    if missed and is_new:
        where = start if final == start else f"{start}, which redirects to {final}"
        return f"cannot fetch {where}: {explain(missed)}; nothing was signed"
    return ""


def explain(missed: Missed) -> str:
    if missed.outcome is Outcome.ROBOTS:
        return "robots.txt forbids it (the site's owner may use --no-robots)"
    cause = missed.reason.removeprefix(UNREADABLE)
    # A host that is down is no fault of its robots.txt.
    shown = missed.reason if cause.startswith("HTTP") else cause
    return f"{shown} ({_ADVICE[cause]})" if cause in _ADVICE else shown
