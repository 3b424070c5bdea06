"""The view's routes, and the one place where an outcome becomes a page."""

from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp

from authcrawl_protocol.errors import NoAnswer, Rejected, UsageError, VerifierError
from authcrawl_verifier.core.verdicts import Answer, Snapshot
from authcrawl_verifier.presentation.html import new_environment, stylesheet
from authcrawl_verifier.verifier import Verifier
from authcrawl_verifier.web_view.address import Address, link
from authcrawl_verifier.web_view.caches import HeldAnswers, LogCache
from authcrawl_verifier.web_view.downloads import Downloads
from authcrawl_verifier.web_view.guard import SameOriginGuard
from authcrawl_verifier.web_view.paging import numbers_around
from authcrawl_verifier.web_view.screens import Context, Screens

_HOME = Address("/", {})
_BLANK: Context = {"answer": None, "failure": None, "log": (), "log_failure": None, "chosen": None}


def create_app(verifier: Verifier, server_name: str) -> ASGIApp:
    view = _View(verifier, server_name)
    screens = Screens(verifier, view.held, view.log)
    backend = verifier._trust.curve.name
    downloads = Downloads(verifier, view.held, backend)
    styles = stylesheet(view.templates, "view.css")
    icon = view.templates.get_template("icon.svg").render()
    routes = [
        view.screen("/", screens.search),
        view.screen("/when", screens.when),
        view.screen("/page", screens.page),
        view.screen("/history", screens.history),
        view.screen("/diff", screens.diff),
        view.screen("/compare", screens.compare),
        view.screen("/coverage", screens.coverage),
        view.screen("/snapshots", screens.snapshots),
        *map(view.download, (downloads.evidence, downloads.csv, downloads.report)),
        *map(view.download, (downloads.original, downloads.wall, downloads.screenshot)),
        Route("/view.css", lambda _: Response(styles, media_type="text/css")),
        Route("/icon.svg", lambda _: Response(icon, media_type="image/svg+xml")),
    ]
    return SameOriginGuard(Starlette(routes=routes, exception_handlers={404: view.not_found}))


def _has_expired(snapshot: Snapshot) -> bool:
    return snapshot._is_expired(datetime.now(UTC))


class _View:
    def __init__(self, verifier: Verifier, server_name: str) -> None:
        self.held = HeldAnswers()
        self.log = LogCache(verifier)
        self.templates = new_environment(__package__)
        self.templates.globals.update(
            link=link,
            numbers_around=numbers_around,
            has_expired=_has_expired,
            hold=self.held.hold,
            server=server_name,
            key=verifier._trust.key,
        )

    def screen(self, path: str, ask: Callable[[Address], Context]) -> Route:
        """The template has the name of the method that asks."""

        def respond(request: Request) -> Response:
            here = Address(path, dict(request.query_params))
            try:
                context = ask(here)
            except (VerifierError, OSError) as error:
                return self._failure(ask.__name__, here, error, here.but(held=None))
            if isinstance(answer := context.get("answer"), Answer):
                context |= self._timeline(answer)
            return self._page(ask.__name__, here, context, 200)

        return Route(path, respond)

    def download(self, make: Callable[[Address], Response]) -> Route:
        def respond(request: Request) -> Response:
            here = Address(request.url.path, dict(request.query_params))
            try:
                return make(here)
            except (VerifierError, OSError) as error:
                return self._failure("search", _HOME, error, here.but())

        return Route(f"/download/{make.__name__}", respond)

    def not_found(self, *_: object) -> Response:
        response = self._failure("search", _HOME, UsageError("the view has no such page"), "/")
        response.status_code = 404
        return response

    def _timeline(self, answer: Answer) -> Context:
        """The answer has its own proof, so it is shown even if the list of snapshots fails."""
        try:
            return {"log": self.log.reaching(answer.log_size), "chosen": answer.snapshot.number}
        except (VerifierError, OSError) as error:
            return {"log_failure": error}

    def _failure(self, template: str, here: Address, error: Exception, again: str) -> Response:
        context: Context = {"reason": str(error), "again": again}
        if isinstance(error, Rejected):
            # The log is verified apart from the answer. It lets the user try earlier snapshots.
            with suppress(VerifierError, OSError):
                context["log"] = self.log.fetch()[0]
            return self._page(template, here, {**context, "failure": "rejected"}, 502)
        if isinstance(error, NoAnswer):
            return self._page(template, here, {**context, "failure": "no-answer"}, 504)
        return self._page(template, here, {**context, "failure": "usage", "log": self.log.snapshots}, 400)

    def _page(self, template: str, here: Address, context: Context, status: int) -> Response:
        values = {**_BLANK, **context, "here": here}
        return HTMLResponse(self.templates.get_template(f"{template}.html").render(values), status)
