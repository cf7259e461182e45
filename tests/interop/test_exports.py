"""Exports, opened with openpyxl and tshark."""

import csv
from datetime import datetime
from pathlib import Path
from typing import Any

import openpyxl
import pytest
from conftest import Bench, objects, output_of


def run(bench: Bench, plan: str, dut: str, *flags: str) -> Any:
    demo = ["--demo", "--speed", "1000", "--unit", "good"]
    return objects(bench.ohmdeck("run", plan, *demo, f"--dut={dut}", "--yes", "--json", *flags))[0]


def export(bench: Bench, kind: str) -> Path:
    path = bench.folder / f"export.{kind}"
    bench.ohmdeck("export", "--format", kind, "--output", path)
    return path


@pytest.mark.parametrize("dut", ["000123", "=1+1", '电机 <7> & "8"'])
def test_a_workbook_holds_numbers_as_numbers_and_serials_as_text(bench: Bench, dut: str) -> None:
    record = run(bench, "hipot", dut)
    heads, *cells = openpyxl.load_workbook(export(bench, "xlsx"))["results"].iter_rows()
    rows = [{head.value: cell for head, cell in zip(heads, row, strict=True)} for row in cells]
    measured = [
        (step["test"], name, it["value"]) for step in record["steps"] for name, it in step["measurements"].items()
    ]
    assert [(row["test"].value, row["measurement"].value, row["value"].value) for row in rows] == measured
    assert {(row["dut"].value, row["dut"].data_type, row["simulated"].value) for row in rows} == {
        (dut, "s", "SIMULATED")
    }
    assert isinstance(rows[0]["started"].value, datetime)
    assert (0.0001, 0.005) in [(row["min"].value, row["max"].value) for row in rows]
    with export(bench, "csv").open(encoding="utf-8-sig", newline="") as file:
        assert [float(row["value"]) for row in csv.DictReader(file)] == [value for *_, value in measured]


@pytest.mark.parametrize(("plan", "device"), [("appliance", "analyzer6"), ("windings", "etcr3580-bt")])
def test_tshark_decodes_every_frame_with_a_good_crc(bench: Bench, plan: str, device: str) -> None:
    run(bench, plan, "SN1", "--device", device)
    fields = ["mbrtu.unit_id", "modbus.func_code", "mbrtu.crc16.status", "_ws.malformed"]
    options = ["-o", "mbrtu.crc_verification:TRUE", "-T", "fields", *(f"-e{field}" for field in fields)]
    packets = [
        line.split("\t") for line in output_of("tshark", "-n", "-r", export(bench, "pcap"), *options).splitlines()
    ]
    logged = [line for line in export(bench, "hex").read_text().splitlines() if " TX " in line or " RX " in line]
    assert len(packets) == len(logged) > 10
    assert {(unit, crc, malformed) for unit, _, crc, malformed in packets} == {("1", "1", "")}
    assert {function for _, function, *_ in packets} == ({"3", "16"} if device == "analyzer6" else {"3", "4", "6"})
