"""The built binary, and its simulator on a pseudo-terminal, for checks with software that we did not write."""

import json
import os
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pytest

ROOT = Path(__file__).resolve().parents[2]
BINARY = ROOT / "target/debug/ohmdeck"
PATIENCE = 120
# A run asks systemd to keep the computer awake. No test may reach the real one.
os.environ["DBUS_SYSTEM_BUS_ADDRESS"] = f"unix:path={ROOT}/target/no-bus"


def wait_until(condition: Callable[[], object], what: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, what()
        time.sleep(0.05)


def output_of(*command: str | Path, code: int = 0, env: dict[str, str] | None = None) -> str:
    done = subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=PATIENCE, env=env, check=False
    )
    assert done.returncode == code, done.stdout + done.stderr
    return done.stdout


def objects(text: str) -> list[Any]:
    return [json.loads(line) for line in text.splitlines()]


@dataclass
class Simulator:
    port: str
    log: Path

    def events(self) -> str:
        """What its outputs have done, a line each."""
        return self.log.read_text().partition("\n")[2]

    def wait_for(self, event: str) -> None:
        wait_until(lambda: event in self.events(), self.events)


@dataclass
class Bench:
    """A folder that stands in for the user's, and the processes that end with the test."""

    folder: Path
    stack: ExitStack

    @property
    def env(self) -> dict[str, str]:
        return {
            **os.environ,
            "XDG_CONFIG_HOME": str(self.folder),
            "XDG_DATA_HOME": str(self.folder),
            "LC_ALL": "C.UTF-8",
        }

    def start(self, *command: str | Path, **options: Any) -> "subprocess.Popen[bytes]":
        process = self.stack.enter_context(subprocess.Popen(command, **{"env": self.env, **options}))
        self.stack.callback(process.kill)
        return process

    def ohmdeck(self, *arguments: str | Path, code: int = 0) -> str:
        return output_of(BINARY, *arguments, code=code, env=self.env)

    def simulate(self, *arguments: str) -> Simulator:
        log = self.folder / "sim.log"
        with log.open("w") as file:
            self.start(BINARY, "sim", *arguments, stdin=subprocess.DEVNULL, stdout=file)
        wait_until(lambda: "\n" in log.read_text(), lambda: "the simulator named no port")
        return Simulator(log.read_text().partition("\n")[0], log)


@pytest.fixture
def bench(tmp_path: Path) -> Iterator[Bench]:
    with ExitStack() as stack:
        yield Bench(tmp_path, stack)
