"""The time and memory of whole commands, with all their child processes. Linux only."""

import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from tests.support.commands import BIN

_SAMPLE_SECONDS = 0.2


def family(pid: int) -> list[int]:
    with suppress(OSError):
        tasks = Path(f"/proc/{pid}/task").iterdir()
        children = [int(child) for task in tasks for child in (task / "children").read_text().split()]
        return [pid, *(member for child in children for member in family(child))]
    return []


@dataclass
class Peak:
    bytes: int = 0


@contextmanager
def peak_memory(pid: int) -> Iterator[Peak]:
    """The largest sum, over the processes alive together, of each one's highest resident size so far."""
    peak = Peak()
    done = threading.Event()

    def sample() -> None:
        total = 0
        for member in family(pid):
            with suppress(OSError, IndexError):
                total += 1024 * int(Path(f"/proc/{member}/status").read_text().split("VmHWM:")[1].split()[0])
        peak.bytes = max(peak.bytes, total)

    def keep_sampling() -> None:
        while not done.wait(_SAMPLE_SECONDS):
            sample()

    threading.Thread(target=keep_sampling, daemon=True).start()
    try:
        yield peak
    finally:
        done.set()
        sample()


def measure_command(command: str, *arguments: object) -> tuple[float, int]:
    """Wall seconds, and peak bytes."""
    start = time.perf_counter()
    with (
        subprocess.Popen([BIN / command, *map(str, arguments)], stdout=subprocess.DEVNULL) as process,
        peak_memory(process.pid) as peak,
    ):
        if process.wait():
            raise SystemExit(f"{command} failed")
    return time.perf_counter() - start, peak.bytes


@contextmanager
def measured_server(directory: Path) -> Iterator[tuple[str, Peak]]:
    """A server's URL, and its processes' peak memory."""
    command = [BIN / "authcrawl-server", "serve", "--dir", directory, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            with peak_memory(process.pid) as peak:
                yield process.stdout.readline().split()[2], peak
        finally:
            process.terminate()
