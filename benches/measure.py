"""Runs the parts of the benchmark, and prints one line for each figure."""

import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import footprint
import latency
import polling
import stored_runs

PARTS: dict[str, Callable[[Path], Iterator[str]]] = {
    "polling": polling.measure,
    "stop": latency.stop,
    "fast-stop": latency.fast_stop,
    "cycle": latency.cycle,
    "dead": latency.dead_instrument,
    "idle": footprint.idle,
    "screen": footprint.screen,
    "frames": footprint.many_frames,
    "records": stored_runs.measure,
}


def ticks() -> tuple[int, int]:
    """All processor time so far, and the part that a virtual machine's host kept from it."""
    times = [int(word) for word in Path("/proc/stat").read_text().split()[1:9]]
    return sum(times), times[7]


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"there is no part {', '.join(unknown)}; choose from {', '.join(PARTS)}")
    for name in sys.argv[1:] or PARTS:
        before = ticks()
        with tempfile.TemporaryDirectory() as folder:
            for line in PARTS[name](Path(folder)):
                print(f"{name:10}{line}", flush=True)
        whole, stolen = (after - then for after, then in zip(ticks(), before, strict=True))
        print(f"{name:10}(the host stole {stolen / whole:.1%} of the processors' time)", flush=True)
