"""How long a stop takes, what a plan adds to a test, and what a dead instrument costs the others."""

import json
import os
import random
import statistics
import subprocess
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from rig import Console, Tap, command, now, wait_until

FOUR = ("etcr3580@1", "cht9922@2", "rd-relay@3", "analyzer6@4")
STOPS = int(os.environ.get("STOPS", "200"))
HIPOT = 'device = "cht9922"\ntest = "ac_withstand"\nvoltage = "1 kV"\nmax_current = "5 mA"\nramp = "0.5 s"\n'
ANALYZER = 'device = "analyzer6"\ntest = "withstand"\nvoltage = "1 kV"\nmax_current = "20 mA"\n'


@dataclass
class Tester:
    tab: str
    is_start: Callable[[bytes], bool]
    is_stop: Callable[[bytes], bool]


def plan(home: Path, step: str, seconds: int) -> str:
    path = home / "plan.toml"
    path.write_text(f'[[step]]\n{step}time = "{seconds} s"\n')
    return str(path)


def stop_times(home: Path, tap: Tap, step: str, testers: list[Tester]) -> str:
    chance, times = random.Random(1), []
    with Console(home, *tap.flags, "--plan", plan(home, step, 30)) as console:
        time.sleep(3)
        for turn in range(STOPS):
            tester = testers[turn % len(testers)]
            for key in (tester.tab, "s"):
                console.press(key)
                time.sleep(0.5)  # A yes counts only after 350 ms of quiet.
            tap.await_request(console.press("y"), tester.is_start)
            time.sleep(chance.uniform(0.1, 1.5))
            pressed = console.press(" ")
            times.append((tap.await_request(pressed, tester.is_stop).ended - pressed) * 1000)
            time.sleep(0.8)
    worst, median = ", ".join(f"{it:.1f}" for it in sorted(times)[:-4:-1]), statistics.median(times)
    return f"worst three of {STOPS} {worst} ms, median {median:.1f} ms, {tap.collisions} bytes collided"


def stop(home: Path) -> Iterator[str]:
    channel = Tester("1", lambda data: data[:2] == b"\1\6", lambda data: data[:2] == b"\1\6" and data[4] >= 0xE0)
    hipot = Tester("6", lambda data: data[:2] == b"\2\x65", lambda data: data[:2] == b"\2\x66")
    with Tap(home, 9600, *FOUR) as tap:
        tap.dead.add(4)
        yield f"four instruments at 9600 baud, one dead: {stop_times(home, tap, HIPOT, [channel, hipot])}"


def fast_stop(home: Path) -> Iterator[str]:
    analyzer = Tester("6", lambda data: data[1:4] == b"\x10\0\x92", lambda data: data[1:4] == b"\x10\0\x93")
    with Tap(home, 115200, "analyzer6") as tap:
        yield f"the analyzer alone at 115200 baud: {stop_times(home, tap, ANALYZER, [analyzer])}"


def added_times(home: Path, tap: Tap, plan_name: str, seconds: float) -> str:
    """The whole `run` command is timed, with its start-up and its writes to disk. The first run only sets up.

    A run whose reading is the same as the one before it waits for another, and is counted apart.
    """
    added: list[float] = []
    repeats = 0
    last_reading = None
    arguments = command(home, "run", plan_name, "--dut", "1", "--yes", "--json", *tap.flags)
    while len(added) < 21:
        began = now()
        printed = subprocess.run(arguments, check=True, capture_output=True).stdout
        took = now() - began
        readings = [next(iter(step["measurements"].values()))["raw"] for step in json.loads(printed)["steps"]]
        if readings[0] == last_reading:
            repeats += 1
        else:
            added.append(took - seconds)
        last_reading = readings[-1]
    return f"worst of 20 {max(added[1:]):.3f} s, median {statistics.median(added[1:]):.3f} s, {repeats} repeated"


def cycle(home: Path) -> Iterator[str]:
    with Tap(home, 9600, "cht9922") as tap:
        yield f"added to a repeated test: {added_times(home, tap, plan(home, HIPOT, 1), 1.5)}"
        yield f"added to the hipot example: {added_times(home, tap, 'hipot', 6)}"


def rate_ratio(tap: Tap) -> float:
    def rate() -> int:
        began = now()
        time.sleep(40)
        return sum(it.began >= began and it.answered is not None and it.data[0] != 4 for it in tap.requests)

    wait_until(lambda: tap.requests)
    time.sleep(5)
    before = rate()
    tap.dead.add(4)
    return rate() / before


def dead_instrument(home: Path) -> Iterator[str]:
    with Tap(home, 9600, *FOUR) as tap, Console(home, *tap.flags):
        yield f"the console polls the other three at {rate_ratio(tap):.2f} of their rate before"
    with Tap(home, 9600, *FOUR) as tap:
        arguments = command(home, "read", "--count", "0", "--interval", "0", *tap.flags)
        with subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as reader:
            try:
                yield f"`read --interval 0` polls them at {rate_ratio(tap):.2f}"
            finally:
                reader.terminate()
