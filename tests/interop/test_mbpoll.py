"""mbpoll, which is built on libmodbus, as the master of `ohmdeck sim`."""

import re
import subprocess

from conftest import Bench, Simulator, objects, output_of, wait_until


def command(sim: Simulator, flags: str, *values: float, baud: int = 9600) -> list[str]:
    line = f"-m rtu -b {baud} -P none -0 -1 -o 5 {flags}"
    return ["mbpoll", *line.split(), sim.port, *map(str, values)]


def mbpoll(sim: Simulator, flags: str, *values: float, baud: int = 9600) -> list[float]:
    printed = output_of(*command(sim, flags, *values, baud=baud))
    return [float(value) for value in re.findall(r"^\[\d+\]:\s+(\S+)", printed, re.MULTILINE)]


def test_what_mbpoll_writes_ohmdeck_reads(bench: Bench) -> None:
    sim = bench.simulate("--device", "cht9922")
    mbpoll(sim, f"-t 4 -r {0x4010}", 2500, 750)
    # mbpoll's floats have the low word first, like this tester's.
    mbpoll(sim, f"-t 4:float -r {0x4035}", 47.5)
    names = ["ac.voltage", "ac.max_current", "ir.min_resistance"]
    [poll] = objects(bench.ohmdeck("read", *names, "--port", sim.port, "--device", "cht9922", "--json"))
    assert [poll["points"][name]["value"] for name in names] == [2500, 0.0075, 47.5e6]


def test_mbpoll_runs_a_whole_test(bench: Bench) -> None:
    sim = bench.simulate("--device", "cht9922")
    mbpoll(sim, f"-t 4 -r {0x4001}", 1)
    mbpoll(sim, f"-t 4 -r {0x4010}", 1500, 500, 0, 1, 5, 1, 0, 1)
    mbpoll(sim, f"-t 4 -r {0x4004}", 1)
    wait_until(lambda: mbpoll(sim, f"-t 3 -r {0x3000}") == [3], sim.events)
    state, _, mode, volts, _, _, verdict = mbpoll(sim, f"-t 3 -r {0x3001} -c 7")
    assert (state, mode, verdict) == (2, 1, 1) and abs(volts - 1500) < 30
    assert 0 < mbpoll(sim, f"-t 3:float -r {0x3005}")[0] < 5


def test_mbpoll_starts_and_stops_a_channel(bench: Bench) -> None:
    sim = bench.simulate("--device", "etcr3580")
    mbpoll(sim, "-t 4 -r 2", 0x0603)
    assert mbpoll(sim, "-t 4 -r 2") == [0x2603]
    mbpoll(sim, "-t 4 -r 2", 0xE603)
    sim.wait_for("output off address=1 channel=3 cause=host")


def test_mbpoll_works_a_relay(bench: Bench) -> None:
    sim = bench.simulate("--device", "rd-relay@7")
    mbpoll(sim, "-a 7 -t 0 -r 5", 1)
    assert mbpoll(sim, "-a 7 -t 0 -r 0 -c 8") == [0, 0, 0, 0, 0, 1, 0, 0]
    assert len(mbpoll(sim, "-a 7 -t 3 -r 0 -c 86")) == 86


def test_mbpoll_reads_a_whole_program(bench: Bench) -> None:
    sim = bench.simulate("--device", "analyzer6")
    program = mbpoll(sim, "-t 4 -r 0 -c 120", baud=115_200)
    assert len(program) == 120 and all(1 <= mode <= 7 for mode in program[::20])


def test_mbpoll_understands_an_exception(bench: Bench) -> None:
    sim = bench.simulate("--device", "etcr3580")
    refused = subprocess.run(command(sim, "-t 3 -r 40"), capture_output=True, text=True, check=False)
    assert refused.returncode != 0 and "Illegal data address" in refused.stderr
