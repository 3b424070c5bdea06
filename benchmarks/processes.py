"""The time and memory of whole commands, with all their child processes. Linux only."""

import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tests.support.commands import BIN

_SAMPLE_SECONDS = 0.2


def family(pid: int) -> list[int]:
    with suppress(OSError):
        tasks = Path(f"/proc/{pid}/task").iterdir()
        children = [int(child) for task in tasks for child in (task / "children").read_text().split()]
        return [pid, *(member for child in children for member in family(child))]
    return []


@contextmanager
def peak_memory(pid: int) -> Iterator[dict[int, int]]:
    """Yield each process's highest resident size in bytes so far. Their sum bounds the family's."""
    peaks: dict[int, int] = {}
    done = threading.Event()

    def sample() -> None:
        for member in family(pid):
            with suppress(OSError, IndexError):
                peaks[member] = 1024 * int(
                    Path(f"/proc/{member}/status").read_text().split("VmHWM:")[1].split()[0]
                )

    def keep_sampling() -> None:
        while not done.wait(_SAMPLE_SECONDS):
            sample()

    threading.Thread(target=keep_sampling, daemon=True).start()
    try:
        yield peaks
    finally:
        done.set()
        sample()


def measure_command(command: str, *arguments: object) -> tuple[float, int]:
    """Wall seconds, and peak bytes."""
    start = time.perf_counter()
    with (
        subprocess.Popen([BIN / command, *map(str, arguments)], stdout=subprocess.DEVNULL) as process,
        peak_memory(process.pid) as peaks,
    ):
        if process.wait():
            raise SystemExit(f"{command} failed")
    return time.perf_counter() - start, sum(peaks.values())


@contextmanager
def measured_server(directory: Path) -> Iterator[tuple[str, dict[int, int]]]:
    """A server's URL, and the peaks of its processes."""
    command = [BIN / "authcrawl-server", "serve", "--dir", directory, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            with peak_memory(process.pid) as peaks:
                yield process.stdout.readline().split()[2], peaks
        finally:
            process.terminate()
