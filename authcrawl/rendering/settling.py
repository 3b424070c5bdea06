"""Telling when a page has finished what it was doing."""

import asyncio
from contextlib import suppress
from typing import Any

from playwright.async_api import Error, Frame, Page

from authcrawl.rendering.resources import PageResources

HOOKS = "window[Symbol.for('authcrawl')]"
CONTROLS = "window[Symbol.for('authcrawl.controls')]"
POLL_SECONDS = 0.1

# Half a second, which is the usual meaning of an idle network.
_QUIET_POLLS = 5
# For a page without scripts, and between two steps of scrolling.
_BRIEF_POLLS = 1
# For a request that a click or the last step of scrolling caused to show.
_POLLS_AFTER_STEP = 2
# How long timers and changing text are waited for after the last request: past the longest timer in hooks.js.
_PATIENT_POLLS = 60
_RESTLESS = "its text never stopped changing"


class Settling:
    """A page has finished when no request is open, no short timer runs, and its text stands still.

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

    async def wait(self, is_scrolling: bool = False, after_click: bool = False) -> None:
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
            needed = _POLLS_AFTER_STEP if after_click else _BRIEF_POLLS if is_brief else _QUIET_POLLS
            is_quiet = self._quiet_polls >= needed
            is_waiting = self._has_patience and any(state["isWaiting"] for state in states)
            if is_quiet and not is_waiting:
                return
            if self._has_patience and polls_since_request > _PATIENT_POLLS:
                self._has_patience = False
                if not is_quiet:
                    self._resources.flaws.add(_RESTLESS)
            await asyncio.sleep(POLL_SECONDS)
            self._quiet_polls += 1
            polls_since_request += 1

    async def scroll(self) -> bool:
        """Take one step down, if there is any left."""
        if frame := self._frame_to_scroll:
            await ask(frame, f"{HOOKS}?.scroll()")
            await self._page.evaluate(f"{HOOKS}.painted()")
            self._quiet_polls = min(self._quiet_polls, _QUIET_POLLS - _POLLS_AFTER_STEP)
        return frame is not None

    def expect_work(self) -> None:
        """After a click, or a change of route."""
        self._quiet_polls = 0
        self._has_patience = _RESTLESS not in self._resources.flaws

    async def _poll(self) -> list[dict[str, Any]]:
        frames = self._page.frames
        states = {frame: state for frame in frames if (state := await ask(frame, f"{HOOKS}?.state()"))}
        self._frame_to_scroll = next((frame for frame in states if states[frame]["canScroll"]), None)
        if any(state["isHeld"] for state in states.values()):
            self._resources.flaws.add("a script keeps the page from being scrolled")
        return list(states.values())


async def ask(frame: Frame, expression: str) -> Any:
    """None from a frame that has gone, or has not yet begun to load."""
    if frame is frame.page.main_frame:
        return await frame.evaluate(expression)
    with suppress(Error):
        return await frame.evaluate(expression) if frame.url else None
    return None
