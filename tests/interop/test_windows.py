"""The Windows build under Wine. Wine maps the machine's own serial ports too, so only COM12, ours, is ever opened."""

import os
import re
import signal
import subprocess
import termios
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import openpyxl
import pytest
from conftest import PATIENCE, ROOT, Bench, Simulator, objects, output_of, wait_until

PROGRAM = ROOT / "target/windows/x86_64-pc-windows-gnu/debug/ohmdeck.exe"
TESTER = ["--port", "COM12", "--device", "cht9922", "--timeout", "1000"]
LONG_PLAN = """
[[step]]
device = "cht9922"
test = "ac_withstand"
voltage = "1 kV"
max_current = "10 mA"
time = "900 s"
"""


@pytest.fixture(scope="session")
def prefix(tmp_path_factory: pytest.TempPathFactory) -> Iterator[dict[str, str]]:
    """The environment of a new Windows installation, which has a server of its own."""
    folder = tmp_path_factory.mktemp("wine")
    env = {**os.environ, "WINEPREFIX": str(folder), "WINEDEBUG": "-all", "LC_ALL": "C.UTF-8", "TERM": "xterm"}
    env["WINEDLLOVERRIDES"] = "mscoree,mshtml,winemenubuilder.exe="
    quiet: dict[str, Any] = {"env": env, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    # Wine's services would hold a test's pipes open, so they are started here, and stay.
    subprocess.run(["wineserver", "--persistent"], check=True, **quiet)
    try:
        subprocess.run(["wine", "wineboot", "--init"], check=True, timeout=PATIENCE * 3, **quiet)
        shim = folder / "drive_c/windows/system32/bcryptprimitives.dll"
        if not shim.exists():
            output_of("x86_64-w64-mingw32-gcc", "-shared", "-o", shim, Path(__file__).with_name(f"{shim.stem}.c"))
        yield env
    finally:
        subprocess.run(["wineserver", "--kill"], check=False, **quiet)


@dataclass
class Windows:
    bench: Bench
    env: dict[str, str]

    def path(self, name: str) -> str:
        return "Z:" + str(self.bench.folder / name).replace("/", "\\")

    def command(self, *arguments: str) -> list[str]:
        return ["wine", str(PROGRAM), "--data-dir", self.path("数据 folder"), *arguments]

    def ohmdeck(self, *arguments: str, code: int = 0) -> str:
        return output_of(*self.command(*arguments), code=code, env=self.env)

    def plug_in(self, *arguments: str) -> Simulator:
        sim = self.bench.simulate(*arguments)
        link = Path(self.env["WINEPREFIX"], "dosdevices/com12")
        link.unlink(missing_ok=True)
        link.symlink_to(sim.port)
        return sim


@pytest.fixture
def windows(bench: Bench, prefix: dict[str, str]) -> Windows:
    return Windows(bench, prefix)


class Console:
    """The program on an 80 by 24 terminal."""

    def __init__(self, windows: Windows, *arguments: str) -> None:
        self.terminal, theirs = os.openpty()
        termios.tcsetwinsize(theirs, (24, 80))
        self.written = b""
        command = ["setsid", "--ctty", *windows.command(*arguments)]
        self.process = windows.bench.start(*command, env=windows.env, stdin=theirs, stdout=theirs, stderr=theirs)
        os.close(theirs)
        # Wine's console takes no keys while its output is unread.
        threading.Thread(target=self.drain, daemon=True).start()

    def drain(self) -> None:
        with suppress(OSError):
            while more := os.read(self.terminal, 65536):
                self.written += more

    def text(self) -> str:
        """All that was drawn. Wine's console takes escape sequences for text, and breaks lines inside them."""
        unbroken = re.sub(r"\r\x1b\[\d+C|\x1b\[K|[\r\n]", "", self.written.decode(errors="replace"))
        return re.sub(r"(\x1b\[[0-9;?]*[A-Za-z])+", " ", unbroken)

    def wait_for(self, word: str) -> None:
        wait_until(lambda: word in self.text(), self.text)

    def press(self, key: str) -> None:
        # Keys that come faster than a person's are taken for a scanner's.
        time.sleep(2)
        os.write(self.terminal, key.encode())


def start_long_test(windows: Windows) -> tuple[Simulator, Console]:
    sim = windows.plug_in("--device", "cht9922")
    (windows.bench.folder / "long.toml").write_text(LONG_PLAN)
    console = Console(windows, "run", windows.path("long.toml"), *TESTER, "--dut", "SN2", "--yes")
    wait_until(lambda: "output on" in sim.events(), console.text)
    return sim, console


def stored(windows: Windows, key: str) -> list[str]:
    return [run[key] for run in objects(windows.ohmdeck("history", "--json"))]


def test_a_plan_passes_over_a_com_port_and_is_exported(windows: Windows) -> None:
    sim = windows.plug_in("--device", "cht9922")
    [run] = objects(windows.ohmdeck("run", "hipot", *TESTER, "--dut", "电机-007", "--yes", "--json"))
    assert [step["verdict"] for step in run["steps"]] == ["pass"] * 3
    assert sim.events().count("cause=finished") == 3
    windows.ohmdeck("export", "--format", "xlsx", "--output", windows.path("结果.xlsx"))
    rows = list(openpyxl.load_workbook(windows.bench.folder / "结果.xlsx")["results"].values)
    assert len(rows) == 7 and all("电机-007" in row for row in rows[1:])


def test_scan_changes_the_rate_of_an_open_port(windows: Windows) -> None:
    windows.plug_in("--device", "cht9922", "--baud", "38400")
    [found] = objects(windows.ohmdeck("scan", "--port", "COM12", "--addresses", "1", "--timeout", "500", "--json"))
    assert (found["device"], found["baud"]) == ("cht9922", 38_400)


def test_the_guardian_stops_output_after_the_process_is_terminated(windows: Windows) -> None:
    sim, console = start_long_test(windows)
    assert "output off" not in sim.events()
    console.process.kill()
    sim.wait_for("output off address=1 group=6 cause=host")
    assert stored(windows, "reason") == ["the program ended before this run's verdict was stored"]


def test_the_guardian_stops_output_while_the_process_is_frozen(windows: Windows) -> None:
    sim, console = start_long_test(windows)
    # Its heartbeats keep the guardian still for longer than it would wait without them.
    time.sleep(5)
    assert "output off" not in sim.events()
    console.process.send_signal(signal.SIGSTOP)
    try:
        sim.wait_for("output off address=1 group=6 cause=host")
    finally:
        console.process.send_signal(signal.SIGCONT)
    assert console.process.wait(PATIENCE) != 0


def test_ctrl_c_stops_output_and_records_the_abort(windows: Windows) -> None:
    sim, console = start_long_test(windows)
    console.press("\x03")
    assert console.process.wait(PATIENCE) == 4
    sim.wait_for("output off address=1 group=6 cause=host")
    assert stored(windows, "reason") == ["the program was told to end"]


def test_the_demo_runs_a_plan_in_the_console(windows: Windows) -> None:
    console = Console(windows, "--demo", "--speed", "5", "--unit", "good", "--plan", "hipot", "--dut", "SN1")
    console.wait_for("SIMULATED")
    console.press("s")
    console.wait_for("Stand")
    console.press("y")
    wait_until(lambda: stored(windows, "verdict") == ["pass"], console.text)
    console.wait_for("PASS")
    console.press("q")
    assert console.process.wait(PATIENCE) == 0


def test_a_yes_that_begins_a_longer_text_does_not_answer_the_prompt(windows: Windows) -> None:
    console = Console(windows, "run", "hipot", "--demo", "--speed", "5", "--unit", "good", "--dut", "SN1")
    console.wait_for("[y/N]")
    console.press("y\rLOT77\r")
    console.wait_for("followed")
    time.sleep(2)
    console.press("y\r")
    assert console.process.wait(PATIENCE) == 0
    assert stored(windows, "verdict") == ["pass"]


def test_a_slow_scan_with_a_sequence_in_it_is_the_serial(windows: Windows) -> None:
    console = Console(windows, "--demo", "--speed", "5", "--unit", "good", "--plan", "hipot")
    console.wait_for("SIMULATED")
    # Wine's console stalls for seconds at its first key, and would then hand over all the others at once.
    console.press("s")
    console.wait_for("Stand")
    console.press("\x1b")
    for character in "(BS0042Y\r":
        time.sleep(0.1)
        os.write(console.terminal, character.encode())
    console.press("y")
    wait_until(lambda: stored(windows, "verdict") == ["pass"], console.text)
    assert stored(windows, "dut") == ["S0042Y"]
