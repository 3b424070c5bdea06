"""The view's routes. Each screen's address gives the application, with the outcome of its question."""

from collections.abc import Callable, Iterator
from functools import partial

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response, StreamingResponse
from starlette.routing import Route
from starlette.types import ASGIApp

from authcrawl_protocol.errors import NoAnswer, UsageError, VerifierError
from authcrawl_verifier.verifier import Verifier
from authcrawl_verifier.web_view.address import Address
from authcrawl_verifier.web_view.downloads import Downloads
from authcrawl_verifier.web_view.guard import SameOriginGuard
from authcrawl_verifier.web_view.jobs import Job, Jobs
from authcrawl_verifier.web_view.outcomes import PATHS, Outcome, View
from authcrawl_verifier.web_view.page import ICON, POLICY, STYLES, page_end, page_start

# How long a browser waits before it is given the page without the outcome, and between two notes of progress.
PAGE_SECONDS, _PROGRESS_SECONDS = 3.0, 0.3


def create_app(verifier: Verifier, server_name: str) -> ASGIApp:
    routes = _Routes(View(verifier, server_name))
    downloads = Downloads(verifier, routes.view.held)
    listed = [
        *(Route(path, routes.screen) for path in PATHS),
        *(Route(f"/data{path}", routes.data) for path in PATHS),
        Route("/job", routes.job),
        *map(routes.download, (downloads.evidence, downloads.csv, downloads.report)),
        *map(routes.download, (downloads.original, downloads.wall, downloads.screenshot)),
        Route("/view.css", lambda _: Response(STYLES, media_type="text/css")),
        Route("/icon.svg", lambda _: Response(ICON, media_type="image/svg+xml")),
    ]
    return SameOriginGuard(Starlette(routes=listed, exception_handlers={404: routes.not_found}), POLICY)


def _address(request: Request) -> Address:
    return Address(request.url.path.removeprefix("/data"), dict(request.query_params))


class _Routes:
    def __init__(self, view: View) -> None:
        self.view = view
        self._jobs = Jobs()

    def screen(self, request: Request) -> Response:
        job = Job(partial(self.view.ask, _address(request)))
        if outcome := job.outcome(PAGE_SECONDS):
            return self._page(outcome)
        # A program waits for the status code. A person is shown the progress instead.
        if request.headers.get("sec-fetch-mode") != "navigate":
            return self._page(_awaited(job))

        def parts() -> Iterator[str]:
            yield page_start(self.view.about | self._jobs.keep(job))
            yield page_end(_awaited(job), self.view.about)

        return StreamingResponse(parts(), media_type="text/html")

    def data(self, request: Request) -> Response:
        return self._outcome_or_progress(Job(partial(self.view.ask, _address(request))))

    def job(self, request: Request) -> Response:
        here = _address(request)
        if (job := self._jobs.take(here.text("ticket"))) is None:
            return JSONResponse(
                self.view.failure(here, NoAnswer("the view no longer holds that question")).data
            )
        if here.text("stop"):
            job.abandon()
            return JSONResponse({})
        return self._outcome_or_progress(job)

    def download(self, make: Callable[[Address], Response]) -> Route:
        def respond(request: Request) -> Response:
            try:
                return make(_address(request))
            except (VerifierError, OSError) as error:
                return self._page(self.view.failure(_address(request), error))

        return Route(f"/download/{make.__name__}", respond)

    def not_found(self, *_: object) -> Response:
        response = self._page(self.view.failure(Address("/", {}), UsageError("the view has no such page")))
        response.status_code = 404
        return response

    def _outcome_or_progress(self, job: Job) -> Response:
        outcome = job.outcome(_PROGRESS_SECONDS)
        return JSONResponse(outcome.data if outcome else self._jobs.keep(job))

    def _page(self, outcome: Outcome) -> Response:
        about = self.view.about
        return HTMLResponse(page_start({**about, **outcome.data}) + page_end(outcome, about), outcome.status)


def _awaited(job: Job) -> Outcome:
    while not (outcome := job.outcome(PAGE_SECONDS)):
        pass
    return outcome
