"""Looking at one page as a reader would: wait until it is quiet, scroll, follow its routes, open its tabs."""

import asyncio
import re
from collections.abc import Coroutine, Sequence
from dataclasses import dataclass
from importlib.resources import files
from time import monotonic
from typing import Any, TypeVar
from urllib.parse import urldefrag

from playwright.async_api import Error, Frame, Page, ViewportSize

from authcrawl.fetching.visits import Loaded
from authcrawl.filters.limits import MAX_BODY_BYTES
from authcrawl.filters.rendered import View, encode_rendering
from authcrawl.rendering.resources import PageResources
from authcrawl.rendering.settling import CONTROLS, HOOKS, POLL_SECONDS, Settling, ask

WINDOW = ViewportSize(width=1280, height=800)
# A dozen screens. A picture of more is slow to make, and too large to send as evidence.
_MAX_SCREENSHOT_HEIGHT = 10_000
_JPEG_QUALITY = 70

# For reading what there is of a page that ran out of time.
_LAST_LOOK_SECONDS = 5
# The page's time stands still while the crawler holds its requests back, but not for ever.
_WALL_CLOCK_FACTOR = 10
# Counted, not timed, so that an endless feed is cut at the same place in every run.
_MAX_CHANGING_STEPS = 60
_MAX_ROUTES = 100
_MAX_CHARACTERS = MAX_BODY_BYTES // 2
_UNOPENED = 'a tab, section or "more" button was not opened'
_QUOTED_CHARACTERS = 40

_SERIALIZE = files(__package__).joinpath("serialize.js").read_text(encoding="utf-8")
_TAG = re.compile("<[^>]*>")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Rendered:
    rendering: bytes = b""
    screenshot: bytes = b""
    flaws: Sequence[str] = ()
    text: str = ""  # as the browser showed it
    links: Sequence[str] = ()  # where scripts tried to take the reader
    loaded: tuple[Loaded, ...] = ()


class Viewing:
    def __init__(self, page: Page, resources: PageResources, seconds: float, may_click: bool) -> None:
        self._page = page
        self._resources = resources
        self._seconds = seconds
        self._may_click = may_click
        self._flaws = resources.flaws
        self._views: list[View] = []
        self._frames: set[str] = set()
        self._routes: list[str] = []  # fragments such as #/about, in the order found
        self._listed: set[str] = set()  # those that only a sitemap names
        self._route = ""  # the one that is shown
        self._routes_with_controls: list[str] = []
        self._unopened: set[str] = set()  # the labels of controls
        self._latest = View("", "")
        self._screenshot = b""
        self._settling = Settling(page, resources)
        self._viewed_changes: list[int] | None = None

    async def run(self, url: str, routes: Sequence[str]) -> Rendered:
        """Whatever the page does, this gives what could be seen of it, and says what went wrong."""
        self._page.on("websocket", self._note_websocket)
        try:
            await self._in_time(self._load(url))
            self._listed = set(routes).difference(self._routes)
            self._add_routes(routes)
            await self._read_routes_and_controls()
        except TimeoutError:
            self._flaws.add("the page did not finish loading in the browser")
            try:
                await asyncio.wait_for(self._last_look(), _LAST_LOOK_SECONDS)
            except (Error, TimeoutError):
                await self._page.close()  # its script would never let the tab go on to the next page
        except (Error, LookupError, TypeError):  # a page's scripts can make ours return anything
            self._flaws.add("the page failed in the browser")
        finally:
            self._page.remove_listener("websocket", self._note_websocket)
        rendering = encode_rendering(self._views, self._frames, self._resources.links) if self._views else b""
        if missing := ", ".join(sorted(self._resources.missing)):
            self._flaws.add(f"a script, style, frame or data of the page was not loaded ({missing})")
        if self._unopened:
            label = min(self._unopened)[:_QUOTED_CHARACTERS]
            cause = "" if self._may_click else ", since nothing is clicked under a login"
            self._flaws.add(_UNOPENED + f' ("{label}")' * bool(label) + cause)
        text = "\n".join(view.text for view in self._views)
        links, loaded = sorted(self._resources.links), tuple(self._resources.loaded.values())
        return Rendered(rendering, self._screenshot, sorted(self._flaws), text, links, loaded)

    async def _read_routes_and_controls(self) -> None:
        """All known routes come before the first click, after which their scripts could no longer post."""
        followed = operated = 0
        while True:  # both lists grow meanwhile
            if followed < min(len(self._routes), _MAX_ROUTES):
                await self._in_time(self._follow(self._routes[followed]))
                followed += 1
            elif operated < len(self._routes_with_controls):
                await self._operate(self._routes_with_controls[operated])
                operated += 1
            else:
                break
        if len(self._routes) > _MAX_ROUTES:
            self._flaws.add(f"only the first {_MAX_ROUTES} routes after # were read")
        if self._routes_with_controls:
            await self._in_time(self._note_unopened("vanished()"))

    async def _in_time(self, work: Coroutine[Any, Any, _Result]) -> _Result:
        task = asyncio.create_task(work)
        began, spent = monotonic(), 0.0
        try:
            while spent < self._seconds and monotonic() - began < self._seconds * _WALL_CLOCK_FACTOR:
                if (await asyncio.wait([task], timeout=POLL_SECONDS))[0]:
                    return task.result()
                if not self._resources.are_held_back:
                    spent += POLL_SECONDS
            raise TimeoutError
        finally:
            task.cancel()

    async def _load(self, url: str) -> None:
        await self._page.goto(url, wait_until="commit")
        await self._explore()
        await self._take_screenshot()

    async def _follow(self, route: str) -> None:
        """A fragment is no part of a URL, so these routes are all one page."""
        before = _wording(self._latest)
        await self._page.evaluate(f"route => {HOOKS}.follow(route)", route)
        self._route = route
        self._settling.expect_work()
        await self._explore()
        # A page that links to no route may read its fragment only as it loads.
        if route in self._listed and _wording(self._latest) == before:
            self._listed.remove(route)
            self._resources.expect_reload()
            await self._page.reload(wait_until="commit")
            self._viewed_changes = None
            await self._explore()

    def _add_routes(self, routes: Sequence[str]) -> None:
        self._routes = list(dict.fromkeys([*self._routes, *routes]))

    async def _operate(self, route: str) -> None:
        """Open the controls that controls.js finds, one at a time."""
        if route != self._route:
            await self._in_time(self._follow(route))
        if self._may_click:
            seen = {_wording(self._latest)}
            deadline = monotonic() + self._seconds * _WALL_CLOCK_FACTOR
            while monotonic() < deadline and await self._in_time(self._press_next(seen)):
                pass
            await self._in_time(self._look_when_quiet())
        await self._in_time(self._note_unopened("left()"))

    async def _note_unopened(self, call: str) -> None:
        for frame in await self._frames_with(f"{call}.length"):
            self._unopened.update(map(str, await ask(frame, f"{CONTROLS}.{call}") or ()))

    async def _press_next(self, seen: set[int]) -> bool:
        """`seen` are the wordings since the last press on a tab. Returns whether there was a control."""
        for frame in await self._frames_with("count()"):
            self._resources.is_after_click = True
            address, before = frame.url, (self._latest, self._resources.count, len(self._resources.links))
            if kind := await ask(frame, f"{CONTROLS}.press()"):
                break
        else:
            return False
        self._settling.expect_work()
        await self._settling.wait(after_click=True)
        view = await self._serialize(self._page.main_frame)
        reached, route = urldefrag(await ask(frame, f"{CONTROLS}.comeBack()") or "")
        is_another_page = reached and reached != urldefrag(address).url
        if not is_another_page or _has_all_of(view, self._latest):
            self._keep(view)
        has_news = _wording(view) not in seen
        if kind == "tab":
            seen.clear()
        has_effect = before != (view, self._resources.count, len(self._resources.links))
        seen.add(_wording(view))
        self._unopened.update(await ask(frame, f"{CONTROLS}.judge({has_news:d}, {has_effect:d})") or ())
        if is_another_page:
            self._resources.add_link(reached)
        elif route.startswith(("/", "!")):
            self._add_routes([f"#{route}"])
        if reached:
            self._settling.expect_work()
            await self._look_when_quiet()
        await self._scroll_through()
        return True

    async def _frames_with(self, call: str) -> list[Frame]:
        """Those for which a call to controls.js gives something, but not a banner's or a dialog's."""
        found = []
        for frame in self._page.frames:
            if await ask(frame, f"{CONTROLS}?.{call}") and await _is_content(frame):
                found.append(frame)
        return found

    async def _last_look(self) -> None:
        await self._take_view()
        if not self._screenshot:
            await self._take_screenshot()

    async def _explore(self) -> None:
        await self._look_when_quiet()
        await self._scroll_through()

    async def _scroll_through(self) -> None:
        changing_steps, reveals = 0, self._settling.reveals
        while await self._settling.scroll():
            changing_steps += await self._look_when_quiet(is_scrolling=True)
            if changing_steps > _MAX_CHANGING_STEPS:
                self._flaws.add("the page was still changing when scrolling was given up")
                break
        if self._settling.reveals != reveals:
            await self._take_view()

    async def _look_when_quiet(self, is_scrolling: bool = False) -> bool:
        """Returns whether the page had changed since the last look."""
        await self._settling.wait(is_scrolling)
        if self._settling.changes == self._viewed_changes:
            return False
        await self._take_view()
        return True

    async def _take_view(self) -> None:
        self._keep(await self._serialize(self._page.main_frame))
        if await self._frames_with("count()") and self._route not in self._routes_with_controls:
            self._routes_with_controls.append(self._route)

    def _keep(self, view: View) -> None:
        """The last view stays only if it has text that this one lacks, as when a list reuses its rows."""
        self._latest, self._viewed_changes = view, self._settling.changes
        if self._views and _has_all_of(view, self._views[-1]):
            lines = set(view.text.split("\n"))
            earlier = [line for line in self._views.pop().text.split("\n") if line not in lines]
            view = View(view.html, "\n".join([view.text, *earlier]))
        if sum(len(each.html) + len(each.text) for each in (*self._views, view)) > _MAX_CHARACTERS:
            self._flaws.add("the rendered page is too large to keep whole")
        elif view not in self._views:
            self._views.append(view)

    async def _serialize(self, frame: Frame) -> View:
        inner = []
        for child in frame.child_frames:
            try:
                if child.url:
                    inner.append((await child.frame_element(), await self._serialize(child)))
            except Error:
                if not child.is_detached():
                    self._flaws.add("a frame could not be read")
        found = await frame.evaluate(_SERIALIZE, [[element, view.html] for element, view in inner])
        self._frames.update(map(str, found["frames"]))
        for link in found["links"]:
            self._resources.add_link(str(link))
        worker = found["serviceWorker"]
        if worker.get("isAsked") or (worker.get("isRegistered") and self._resources.lacks_data):
            self._flaws.add("the page may need its service worker, which is not run")
        if frame is self._page.main_frame:
            self._add_routes(found["routes"])
        return View(str(found["html"]), "\n".join([found["text"], *(view.text for _, view in inner)]))

    async def _take_screenshot(self) -> None:
        await self._page.evaluate(f"{HOOKS}.rewind(), {CONTROLS}.hideBanners()")
        self._screenshot = await self._page.screenshot(
            type="jpeg",
            quality=_JPEG_QUALITY,
            full_page=True,
            clip={"x": 0, "y": 0, "width": WINDOW["width"], "height": _MAX_SCREENSHOT_HEIGHT},
            animations="disabled",
        )
        await self._page.evaluate(f"{CONTROLS}.showBanners()")

    def _note_websocket(self, _: object) -> None:
        self._flaws.add("the page asked for a WebSocket, which is refused")


async def _is_content(frame: Frame) -> bool:
    if not frame.parent_frame:
        return True
    try:
        holder = await frame.frame_element()
        is_shown = await holder.evaluate(f"element => {CONTROLS}.isContent(element)")
    except Error:
        return False
    return bool(is_shown) and await _is_content(frame.parent_frame)


def _wording(view: View) -> int:
    return hash((view.text, _TAG.sub("", view.html)))


def _has_all_of(view: View, earlier: View) -> bool:
    """In the same order, since two tables may differ only in where their "Yes" stands."""
    pieces = iter(_TAG.split(view.html))
    return all(piece in pieces for piece in _TAG.split(earlier.html) if piece.strip())
