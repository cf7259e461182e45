"""Three masters read the ETCR3580's 40 measurements flat out, from one far end that paces every byte."""

import ctypes
import os
import select
import statistics
import subprocess
import sys
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

from rig import command, now, raw_pty, silence, wire_time

#: The masters take turns, so that a busy moment of the machine spoils one round and not one master.
ROUNDS = 5
REQUEST = bytes.fromhex("01 04 00 00 00 28 F0 14")
POINTS = [f"ch*.{name}" for name in ("resistance", "dar", "pi", "current", "voltage")]


def with_crc(body: bytes) -> bytes:
    crc = 0xFFFF
    for byte in body:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 if crc & 1 else crc >> 1
    return body + crc.to_bytes(2, "little")


REPLY = with_crc(bytes([1, 4, 80]) + bytes.fromhex("44 D2") * 40)


def serve(end: int, baud: int, count: int) -> tuple[float, float]:
    """Answers so many requests. Returns the mean time for one, and the shortest silence before one."""
    starts: list[float] = []
    silences: list[float] = []
    last_byte = 0.0
    for _ in range(count):
        # Sleeping is too coarse for bytes that are 87 µs apart, so this spins.
        limit = now() + 20
        while not select.select([end], [], [], 0)[0]:
            if now() > limit:
                raise TimeoutError("the master stopped asking")
        starts.append(now())
        silences.append(starts[-1] - last_byte)
        request = os.read(end, 256)
        assert request == REQUEST, request.hex(" ")
        begins = starts[-1] + wire_time(len(REQUEST), baud) + silence(baud)
        for at in range(len(REPLY)):
            while (last_byte := now()) < begins + wire_time(at + 1, baud):
                pass
            os.write(end, REPLY[at : at + 1])
    return (starts[-1] - starts[0]) / (count - 1), min(silences)


def libmodbus() -> ctypes.CDLL:
    return ctypes.CDLL("libmodbus.so.5")


def poll_with_libmodbus(port: str, baud: int, count: int) -> None:
    library = libmodbus()
    library.modbus_new_rtu.restype = ctypes.c_void_p
    context = ctypes.c_void_p(library.modbus_new_rtu(port.encode(), baud, ctypes.c_char(b"N"), 8, 1))
    library.modbus_set_slave(context, 1)
    assert library.modbus_connect(context) == 0
    words = (ctypes.c_uint16 * 40)()
    for _ in range(count):
        assert library.modbus_read_input_registers(context, 0, 40, words) == 40


def poll_with_pymodbus(port: str, baud: int, count: int) -> None:
    from pymodbus.client import ModbusSerialClient

    with ModbusSerialClient(port, baudrate=baud) as client:
        for _ in range(count):
            assert len(client.read_input_registers(0, count=40, device_id=1).registers) == 40


def measure(home: Path) -> Iterator[str]:
    parts = (ctypes.c_uint.in_dll(libmodbus(), f"libmodbus_version_{part}") for part in ("major", "minor", "micro"))
    peers = [f"libmodbus {'.'.join(str(part.value) for part in parts)}", f"pymodbus {version('pymodbus')}"]
    for baud, count in ((9600, 60), (115200, 500)):
        limit = wire_time(len(REQUEST) + len(REPLY), baud) + 2 * silence(baud)
        ours, theirs = raw_pty()
        port, flags = os.ttyname(theirs), ["--baud", str(baud), "--count", str(count), "--interval", "0", "--json"]
        masters = {"ohmdeck": command(home, "read", *POINTS, "--port", port, "--device", "etcr3580", *flags)}
        masters |= {peer: [sys.executable, "-B", __file__, peer, port, str(baud), str(count)] for peer in peers}
        rounds: dict[str, list[tuple[float, float]]] = {name: [] for name in masters}
        for name, arguments in list(masters.items()) * ROUNDS:
            with subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as master:
                rounds[name].append(serve(ours, baud, count))
            assert master.returncode == 0, name
        for name, results in rounds.items():
            shares, shortest = [limit / period for period, _ in results], min(gap for _, gap in results)
            yield (
                f"{name} at {baud} baud: {statistics.median(shares):.3f} of the limit "
                f"({min(shares):.3f} to {max(shares):.3f}); "
                f"shortest silence {shortest * 1000:.2f} ms of {silence(baud) * 1000:.2f}"
            )
        os.close(ours)
        os.close(theirs)


if __name__ == "__main__":
    poll = poll_with_libmodbus if sys.argv[1].startswith("libmodbus") else poll_with_pymodbus
    poll(sys.argv[2], int(sys.argv[3]), int(sys.argv[4]))
