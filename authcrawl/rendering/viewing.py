"""Looking at one page as a reader would: wait until it is quiet, scroll through it, and follow its routes."""

import asyncio
import re
from collections.abc import Coroutine, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib.resources import files
from time import monotonic
from typing import Any

from playwright.async_api import Error, Frame, Page, ViewportSize

from authcrawl.filters.limits import MAX_BODY_BYTES
from authcrawl.filters.rendered import View, encode_rendering
from authcrawl.rendering.resources import PageResources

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
_HOOKS = "window[Symbol.for('authcrawl')]"
_POLL_SECONDS = 0.1

# Half a second, which is the usual meaning of an idle network.
_QUIET_POLLS = 5
# For a page without scripts, and between two steps of scrolling.
_BRIEF_POLLS = 1
# For a request that the last step of scrolling caused to show.
_POLLS_AFTER_SCROLLING = 2
# How long timers and changing text are waited for after the last request: past the longest timer in hooks.js.
_PATIENT_POLLS = 60

_SERIALIZE = files(__package__).joinpath("serialize.js").read_text(encoding="utf-8")
_TAG = re.compile("<[^>]*>")


@dataclass(frozen=True)
class Rendered:
    rendering: bytes = b""
    screenshot: bytes = b""
    flaws: Sequence[str] = ()


class Viewing:
    def __init__(self, page: Page, resources: PageResources, seconds: float) -> None:
        self._page = page
        self._resources = resources
        self._seconds = seconds
        self._flaws = resources.flaws
        self._views: list[View] = []
        self._frames: set[str] = set()
        self._routes: list[str] = []  # fragments such as #/about, in the order found
        self._screenshot = b""
        self._settling = Settling(page, resources)
        self._viewed_changes: list[int] | None = None

    async def run(self, url: str) -> Rendered:
        """Whatever the page does, this gives what could be seen of it, and says what went wrong."""
        self._page.on("websocket", self._note_websocket)
        try:
            await self._in_time(self._load(url))
            for number, route in enumerate(self._routes):  # which grows meanwhile
                if number == _MAX_ROUTES:
                    self._flaws.add(f"only the first {_MAX_ROUTES} routes after # were read")
                    break
                await self._in_time(self._follow(route))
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
        return Rendered(rendering, self._screenshot, sorted(self._flaws))

    async def _in_time(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(work)
        began, spent = monotonic(), 0.0
        try:
            while spent < self._seconds and monotonic() - began < self._seconds * _WALL_CLOCK_FACTOR:
                if (await asyncio.wait([task], timeout=_POLL_SECONDS))[0]:
                    return task.result()
                if not self._resources.are_held_back:
                    spent += _POLL_SECONDS
            raise TimeoutError
        finally:
            task.cancel()

    async def _load(self, url: str) -> None:
        await self._page.goto(url, wait_until="commit")
        await self._explore()
        await self._take_screenshot()

    async def _follow(self, route: str) -> None:
        """A fragment is no part of a URL, so these routes are all one page."""
        await self._settling.follow(route)
        await self._explore()

    async def _last_look(self) -> None:
        await self._take_view()
        if not self._screenshot:
            await self._take_screenshot()

    async def _explore(self) -> None:
        changing_steps, reveals = 0, self._settling.reveals
        await self._look_when_quiet()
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
        self._viewed_changes = self._settling.changes
        await self._take_view()
        return True

    async def _take_view(self) -> None:
        """The last view stays only if it has text that this one lacks, as when a list reuses its rows."""
        view = await self._serialize(self._page.main_frame)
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
        self._resources.links.update(map(str, found["links"]))
        if frame is self._page.main_frame:
            self._routes += [route for route in found["routes"] if route not in self._routes]
        return View(str(found["html"]), "\n".join([found["text"], *(view.text for _, view in inner)]))

    async def _take_screenshot(self) -> None:
        await self._page.evaluate(f"{_HOOKS}.rewind()")
        self._screenshot = await self._page.screenshot(
            type="jpeg",
            quality=_JPEG_QUALITY,
            full_page=True,
            clip={"x": 0, "y": 0, "width": WINDOW["width"], "height": _MAX_SCREENSHOT_HEIGHT},
            animations="disabled",
        )

    def _note_websocket(self, _: object) -> None:
        self._flaws.add("the page asked for a WebSocket, which is refused")


def _has_all_of(view: View, earlier: View) -> bool:
    """In the same order, since two tables may differ only in where their "Yes" stands."""
    pieces = iter(_TAG.split(view.html))
    return all(piece in pieces for piece in _TAG.split(earlier.html) if piece.strip())


class Settling:
    """Tells when a page has finished: no request is open, no short timer runs, and its text stands still.

    Time is counted in polls, not in seconds. Each poll passes through the page's own thread, so a busy
    machine makes the wait longer, and does not make a page look quiet.
    """

    def __init__(self, page: Page, resources: PageResources) -> None:
        self.changes: list[int] = []  # for each frame, how often its text has changed
        self.reveals = 0  # how many elements have faded in
        self._page = page
        self._resources = resources
        self._requests_seen = 0
        self._quiet_polls = 0
        self._has_patience = True
        self._frame_to_scroll: Frame | None = None

    async def wait(self, is_scrolling: bool = False) -> None:
        """While scrolling, only the last step gets the full wait."""
        polls_since_request = 0
        while True:
            states = await self._poll()
            changes = [state["changes"] for state in states]
            if self._resources.are_loading or self._resources.count != self._requests_seen:
                self._requests_seen, self._quiet_polls, polls_since_request = self._resources.count, 0, 0
            if self._has_patience and changes != self.changes:
                self._quiet_polls = 0
            self.changes, self.reveals = changes, sum(state["reveals"] for state in states)

            has_scripts = any(state["hasScripts"] for state in states)
            is_brief = not has_scripts or (is_scrolling and self._frame_to_scroll is not None)
            is_quiet = self._quiet_polls >= (_BRIEF_POLLS if is_brief else _QUIET_POLLS)
            is_waiting = self._has_patience and any(state["isWaiting"] for state in states)
            if is_quiet and not is_waiting:
                return
            if self._has_patience and polls_since_request > _PATIENT_POLLS:
                self._has_patience = False
                if not is_quiet:
                    self._resources.flaws.add("its text never stopped changing")
            await asyncio.sleep(_POLL_SECONDS)
            self._quiet_polls += 1
            polls_since_request += 1

    async def scroll(self) -> bool:
        """Take one step down, if there is any left."""
        if frame := self._frame_to_scroll:
            await self._ask(frame, "scroll()")
            await self._page.evaluate(f"{_HOOKS}.painted()")
            self._quiet_polls = min(self._quiet_polls, _QUIET_POLLS - _POLLS_AFTER_SCROLLING)
        return frame is not None

    async def follow(self, route: str) -> None:
        await self._page.evaluate(f"route => {_HOOKS}.follow(route)", route)
        self._quiet_polls = 0

    async def _poll(self) -> list[dict[str, Any]]:
        states = {frame: state for frame in self._page.frames if (state := await self._ask(frame, "state()"))}
        self._frame_to_scroll = next((frame for frame in states if states[frame]["canScroll"]), None)
        return list(states.values())

    async def _ask(self, frame: Frame, call: str) -> Any:
        """None from a frame that has gone, or has not yet begun to load."""
        if frame is self._page.main_frame:
            return await frame.evaluate(f"{_HOOKS}.{call}")
        with suppress(Error):
            return await frame.evaluate(f"{_HOOKS}?.{call}") if frame.url else None
        return None
