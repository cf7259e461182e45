"""A pymodbus RTU server on the port given: an ETCR3580's map at 1, a CHT9922's at 2, a relay's at 3, and a meter at 4."""

import sys

from pymodbus.server import StartSerialServer
from pymodbus.simulator import DataType, SimData, SimDevice

UNUSED = 0xF000


def words(address: int, *values: int) -> SimData:
    return SimData(address, values=list(values), datatype=DataType.REGISTERS)


def device(address: int, holding: list[SimData], inputs: list[SimData], coils: list[bool] | None = None) -> SimDevice:
    """pymodbus wants something in each of the four tables."""

    def bits(values: list[bool] | None) -> list[SimData]:
        return [SimData(0 if values else UNUSED, values=values or [False], datatype=DataType.BITS)]

    return SimDevice(address, simdata=(bits(coils), bits(None), holding, inputs or [words(UNUSED, 0)]))


def channels(first: int) -> list[int]:
    return [first] + [0] * 7


DEVICES = [
    device(
        1,
        holding=[words(0, *channels(0x4602))],
        inputs=[words(0, *channels(0x4000 | 1234), *channels(1412), *channels(0), *channels(0x4195), *channels(50012))],
    ),
    device(
        2,
        holding=[
            words(0x4000, 1, 1, 2, 1),
            words(0x4010, 1000, 100, 0, 5, 10, 1, 0, 1),
            words(0x4020, 1000, 100, 10, 5, 10, 0, 1),
            words(0x4030, 500, 1, 1, 0x0000, 0x447A, 0x0000, 0x3F80, 5, 10, 1),
            SimData(0x4100, values="CHT9922 V5.0", datatype=DataType.STRING),
        ],
        inputs=[words(0x3000, 1, *[0] * 21)],
    ),
    # This model has only 60 of the 101 input registers.
    device(
        3, holding=[words(0, *range(101))], inputs=[words(0, *range(1000, 1060))], coils=[False, True] + [False] * 126
    ),
    device(
        4,
        holding=[
            SimData(0, values=-1234, datatype=DataType.INT16),
            SimData(1, values=-123_456_789, datatype=DataType.INT32),
            SimData(3, values=4_000_000_000, datatype=DataType.UINT32),
            SimData(5, values=-(2**40), datatype=DataType.INT64),
            SimData(9, values=1.15, datatype=DataType.FLOAT32),
            SimData(11, values=230.125, datatype=DataType.FLOAT64),
        ],
        inputs=[],
    ),
]

if __name__ == "__main__":
    StartSerialServer(
        DEVICES, port=sys.argv[1], baudrate=9600, trace_connect=lambda up: print("up" if up else "down", flush=True)
    )
