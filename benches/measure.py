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
    "cycle": latency.cycle,
    "dead": latency.dead_instrument,
    "idle": footprint.idle,
    "screen": footprint.screen,
    "frames": footprint.many_frames,
    "records": stored_runs.measure,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"there is no part {', '.join(unknown)}; choose from {', '.join(PARTS)}")
    for name in sys.argv[1:] or PARTS:
        with tempfile.TemporaryDirectory() as folder:
            for line in PARTS[name](Path(folder)):
                print(f"{name:8}{line}", flush=True)
