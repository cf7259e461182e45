"""ohmdeck as the master of a pymodbus server. What it writes is read back by pymodbus's own client."""

import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pytest
from conftest import Bench, objects, wait_until
from pymodbus.client import ModbusSerialClient

HERE = Path(__file__).parent
METER = f"{HERE / 'meter.toml'}@4"
TYPE = ModbusSerialClient.DATATYPE


@dataclass
class Line:
    bench: Bench
    port: str

    def ohmdeck(self, device: str, *arguments: str, code: int = 0) -> Any:
        flags = ["--port", self.port, "--device", device, "--timeout", "2000", "--json"]
        return objects(self.bench.ohmdeck(*arguments, *flags, code=code))[0]

    def values(self, device: str, *points: str, code: int = 0) -> dict[str, Any]:
        return {name: it["value"] for name, it in self.ohmdeck(device, "read", *points, code=code)["points"].items()}

    def client(self) -> ModbusSerialClient:
        return ModbusSerialClient(self.port, baudrate=9600)

    def registers(self, device: int, first: int, count: int) -> list[int]:
        with self.client() as client:
            return list(client.read_holding_registers(first, count=count, device_id=device).registers)


@pytest.fixture
def line(bench: Bench) -> Line:
    ends = [bench.folder / "ours", bench.folder / "theirs"]
    bench.start("socat", *(f"pty,raw,echo=0,link={end}" for end in ends))
    wait_until(lambda: all(end.exists() for end in ends), lambda: "socat made no ports")
    server = bench.start(sys.executable, HERE / "server.py", ends[1], stdout=subprocess.PIPE)
    assert server.stdout and server.stdout.readline() == b"up\n"
    return Line(bench, str(ends[0]))


def test_packed_units_and_bit_fields_are_decoded(line: Line) -> None:
    assert line.values("etcr3580@1", "ch1.*") == {
        "ch1.resistance": 1234e6,
        "ch1.dar": 1.412,
        "ch1.pi": None,
        "ch1.current": 405e-9,
        "ch1.voltage": 500.12,
        "ch1.state": "finished",
        "ch1.set_voltage": 500,
        "ch1.item": "dar",
    }


def test_wide_and_signed_types_are_read_as_pymodbus_stores_them(line: Line) -> None:
    wanted = {"i16": -1234, "i32": -123_456_789, "u32": 4_000_000_000, "i64": -(2**40), "f32": 1.15, "f64": 230.125}
    assert line.values(METER) == wanted


def test_wide_and_signed_types_are_written_as_pymodbus_encodes_them(line: Line) -> None:
    values: dict[str, float] = {
        "i16": -2,
        "i32": -70_000,
        "u32": 3_000_000_000,
        "i64": -(2**35),
        "f32": 0.1,
        "f64": -7.5,
    }
    line.ohmdeck(METER, "write", *(f"{name}={value}" for name, value in values.items()))
    types = [TYPE.INT16, TYPE.INT32, TYPE.UINT32, TYPE.INT64, TYPE.FLOAT32, TYPE.FLOAT64]
    encoded = map(ModbusSerialClient.convert_to_registers, values.values(), types)
    assert line.registers(4, 0, 15) == [word for words in encoded for word in words]


def test_settings_land_in_their_registers_and_no_others(line: Line) -> None:
    line.ohmdeck("cht9922@2", "write", "ac.voltage=1.5kV", "ac.time=2 s", "ir.min_resistance=100 MΩ")
    assert line.registers(2, 0x4010, 8) == [1500, 100, 0, 5, 20, 1, 0, 1]
    low_word_first = ModbusSerialClient.convert_to_registers(100.0, TYPE.FLOAT32, word_order="little")
    assert line.registers(2, 0x4030, 10) == [500, 1, 1, 0, 0x447A, *low_word_first, 5, 10, 1]


def test_a_coil_is_read_and_written(line: Line) -> None:
    line.ohmdeck("rd-relay@3", "write", "coil3=on", "--yes")
    assert line.values("rd-relay@3", "coil0", "coil1") == {"coil0": False, "coil1": True}
    with line.client() as client:
        assert client.read_coils(0, count=8, device_id=3).bits == [False, True, False, True] + [False] * 4


def test_an_exception_costs_only_the_missing_points(line: Line) -> None:
    assert line.values("rd-relay@3", "input*", code=3) == {f"input{n}": 1000 + n for n in range(60)}


def test_a_survey_names_the_missing_points(line: Line) -> None:
    assert line.ohmdeck("cht9922@2", "check")["version"] == "CHT9922 V5.0"
    findings = [it for it in line.ohmdeck("rd-relay@3", "check", code=1)["findings"] if it["kind"] != "slow"]
    assert [it["points"] for it in findings] == [[f"input{n}" for n in range(60, 101)]]


def test_scan_names_each_map_and_not_the_stranger(line: Line) -> None:
    found = objects(
        line.bench.ohmdeck("scan", "--port", line.port, "--addresses", "1-4", "--timeout", "2000", "--json")
    )
    assert [it["device"] for it in found] == ["etcr3580", "cht9922", "rd-relay", None]
