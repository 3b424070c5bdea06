"""Ending a group of waits at once. Scrapy cannot cancel a request that it has been given."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager


class Cancellation:
    def __init__(self) -> None:
        self.is_set = False
        self._limits: set[asyncio.Timeout] = set()

    def set(self) -> None:
        self.is_set = True
        for limit in self._limits:
            if not limit.expired():
                limit.reschedule(0)

    @asynccontextmanager
    async def limited(self, seconds: float | None = None) -> AsyncIterator[None]:
        """Raise `TimeoutError` after `seconds`, or as soon as `set` is called."""
        if self.is_set:
            raise TimeoutError
        async with asyncio.timeout(seconds) as limit:
            self._limits.add(limit)
            try:
                yield
            finally:
                self._limits.discard(limit)
