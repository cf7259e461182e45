"""Start-up, search and export with many stored runs. One real run of three steps is copied to make them."""

import os
import sqlite3
import subprocess
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from footprint import start_up
from rig import command, now

PLAN = Path(__file__).parent.parent / "config/plans/hipot.toml"
#: What differs in each copy; `n` is its number. Steps come before outcomes, since a finished run takes no more.
COPIES = {
    "runs": ("id = 1", {"id": "n", "uuid": "printf('%08x-0000-7000-8000-000000000000', n)", "dut": "'SN' || n"}),
    "steps": ("run = 1", {"id": "id + 3 * (n - 1)", "run": "n"}),
    "readings": ("step <= 3", {"step": "step + 3 * (n - 1)"}),
    "curves": ("step <= 3", {"step": "step + 3 * (n - 1)"}),
    "outcomes": ("run = 1", {"run": "n"}),
}


def fill(home: Path, count: int) -> None:
    run = command(home, "run", str(PLAN), "--demo", "--unit", "good", "--speed", "100", "--dut", "SN1", "--yes")
    subprocess.run(run, check=True, capture_output=True)
    numbers = f"WITH RECURSIVE numbers(n) AS (SELECT 2 UNION ALL SELECT n + 1 FROM numbers WHERE n < {count})"
    with closing(sqlite3.connect(home / "ohmdeck.db")) as db, db:
        for table, (first, changes) in COPIES.items():
            columns = ", ".join(changes.get(name, name) for _, name, *_ in db.execute(f"PRAGMA table_info({table})"))
            db.execute(f"{numbers} INSERT INTO {table} SELECT {columns} FROM numbers, {table} WHERE {first}")


def timed(arguments: list[str]) -> tuple[float, float]:
    """Its seconds, and its peak of memory in MB as last sampled."""
    began, peak = now(), 0.0
    with subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while not os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT):
            for line in Path(f"/proc/{process.pid}/status").read_text().splitlines():
                peak = int(line.split()[1]) * 1024 / 1e6 if line.startswith("VmHWM") else peak
    assert process.returncode == 0, arguments
    return now() - began, peak


def measure(folder: Path) -> Iterator[str]:
    for count in (10_000, 100_000):
        home = folder / str(count)
        fill(home, count)
        found = max(timed(command(home, "history", "--dut", f"SN{n * count // 20}"))[0] for n in range(1, 21))
        csv = home / "all.csv"
        seconds, peak = timed(command(home, "export", "--since", "2000-01-01", "--format", "csv", "--output", str(csv)))
        assert len(csv.read_bytes().splitlines()) > count * 3
        yield f"{count:,} runs: {start_up(home, '--demo')}"
        yield f"{count:,} runs: `history --dut`, worst of 20 {found * 1000:.1f} ms; CSV in {seconds:.2f} s and {peak:.1f} MB"
