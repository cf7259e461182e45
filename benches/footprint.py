"""What the console costs while it polls, and how quickly it draws."""

import sqlite3
import statistics
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from rig import Console, Tap, now, wait_until


def idle(home: Path) -> Iterator[str]:
    for name, baud in (("etcr3580", 9600), ("cht9922", 9600), ("analyzer6", 115200)):
        with Tap(home, baud, name) as tap, Console(home, *tap.flags) as console:
            time.sleep(3)
            began, used = now(), console.cpu_seconds()
            time.sleep(60)
            share = (console.cpu_seconds() - used) / (now() - began)
            yield f"polling one {name} for 60 s: {share:.2%} of a core, {console.megabytes():.1f} MB"


def redraws(console: Console) -> str:
    """From a key to the end of the screen that it changes, going between the Frames and Registers tabs."""
    times = []
    for key, word in [("3", "Meaning"), ("4", "Raw")] * 25:
        time.sleep(0.2)
        pressed = console.press(key)
        times.append((console.shown(word) - pressed) * 1000)
    return f"key to redraw, worst of 50 {max(times):.1f} ms, median {statistics.median(times):.1f} ms"


def start_up(home: Path, *arguments: str) -> str:
    times = []
    for _ in range(20):
        with Console(home, *arguments) as console:
            times.append((console.shown("quit") - console.began) * 1000)
    return f"start to first screen, worst of 20 {max(times):.1f} ms, median {statistics.median(times):.1f} ms"


def screen(home: Path) -> Iterator[str]:
    with Tap(home, 9600, "etcr3580") as tap:
        yield start_up(home, *tap.flags)
        with Console(home, *tap.flags) as console:
            console.shown("online")
            yield redraws(console)


def many_frames(home: Path) -> Iterator[str]:
    """The demo, hurried, so that a million frames take minutes."""

    def count() -> int:
        time.sleep(0.2)
        with closing(sqlite3.connect(f"file:{home}/ohmdeck.db?mode=ro", uri=True)) as db:
            return int(db.execute("SELECT coalesce(max(number), 0) FROM frames WHERE session = 1").fetchone()[0])

    with Console(home, "--demo", "--speed", "200") as console:
        console.shown("online")
        for goal in (100_000, 1_000_000):
            while count() < goal:
                wait_until(lambda: console.process.poll() is None)
                console.output = []
            size = sum(file.stat().st_size for file in home.glob("ohmdeck.db*")) / 1e6
            yield f"after {goal:,} frames: {console.megabytes():.1f} MB, {size:.0f} MB on disk; {redraws(console)}"
