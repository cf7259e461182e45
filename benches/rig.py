"""The binary on a terminal, and the simulator behind a tap that times every frame."""

import fcntl
import os
import select
import struct
import subprocess
import termios
import threading
import time
import tty
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

now = time.perf_counter


def command(home: Path, *arguments: str) -> list[str]:
    return [os.environ["OHMDECK"], "--lang", "en", "--data-dir", str(home), *arguments]


def devices(*names: str) -> list[str]:
    return [word for name in names for word in ("--device", name)]


def wire_time(count: int, baud: int) -> float:
    return count * 10 / baud


def silence(baud: int) -> float:
    return 0.00175 if baud > 19200 else 35 / baud


def raw_pty() -> tuple[int, int]:
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    return ours, theirs


def wait_until(is_done: Callable[[], object], seconds: float = 30) -> None:
    limit = now() + seconds
    while not is_done():
        if now() > limit:
            raise TimeoutError("the binary did not do what was waited for")
        time.sleep(0.002)


class Console:
    """The console at 120x40. `output` holds what it wrote since the last key, with the time of each piece."""

    def __init__(self, home: Path, *arguments: str) -> None:
        self.terminal, theirs = os.openpty()
        fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("HHHH", 40, 120, 0, 0))
        self.output: list[tuple[float, bytes]] = []
        self.began = now()
        self.process = subprocess.Popen(
            command(home, *arguments), stdin=theirs, stdout=theirs, stderr=theirs, start_new_session=True
        )
        os.close(theirs)
        self.reader = threading.Thread(target=self.read)
        self.reader.start()

    def read(self) -> None:
        try:
            while data := os.read(self.terminal, 1 << 16):
                self.output.append((now(), data))
        except OSError:
            return

    def press(self, keys: str) -> float:
        self.output = []
        at = now()
        os.write(self.terminal, keys.encode())
        return at

    def shown(self, words: str) -> float:
        """Waits for these words to be written, and says when they were."""

        def when() -> float | None:
            seen = b""
            for at, data in list(self.output):
                seen += data
                if words.encode() in seen:
                    return at
            return None

        wait_until(when)
        return when() or 0.0

    def cpu_seconds(self) -> float:
        tasks = Path(f"/proc/{self.process.pid}/task").iterdir()
        return sum(int((task / "schedstat").read_text().split()[0]) for task in tasks) / 1e9

    def megabytes(self) -> float:
        return int(Path(f"/proc/{self.process.pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.process.terminate()
        self.process.wait()
        self.reader.join()
        os.close(self.terminal)


@dataclass
class Request:
    data: bytes
    began: float
    #: When its last byte would have left a real port.
    ended: float
    #: When the last byte of its reply came.
    answered: float | None = None


class Tap:
    """`ohmdeck sim`, which paces its replies, behind a relay. Addresses in `dead` hear nothing."""

    def __init__(self, home: Path, baud: int, *names: str) -> None:
        self.baud = baud
        self.requests: list[Request] = []
        self.dead: set[int] = set()
        #: Reply bytes that came while a request was on the wire.
        self.collisions = 0
        self.sim = subprocess.Popen(
            command(home, "sim", "--baud", str(baud), *devices(*names)),
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
        )
        assert self.sim.stdout
        self.far = os.open(self.sim.stdout.readline().strip(), os.O_RDWR | os.O_NOCTTY)
        self.near, self.theirs = raw_pty()
        self.flags = ["--port", os.ttyname(self.theirs), "--baud", str(baud), *devices(*names)]
        self.is_open = True
        self.thread = threading.Thread(target=self.relay)
        self.thread.start()

    def relay(self) -> None:
        while self.is_open:
            for end in select.select([self.near, self.far], [], [], 0.1)[0]:
                data, at = os.read(end, 4096), now()
                last = self.requests[-1] if self.requests else None
                if end == self.near:
                    began = max(at, last.ended if last else at)
                    self.requests.append(Request(data, began, began + wire_time(len(data), self.baud)))
                    if data[0] not in self.dead:
                        os.write(self.far, data)
                elif last:
                    os.write(self.near, data)
                    self.collisions += len(data) if at < last.ended else 0
                    last.answered = at

    def await_request(self, after: float, is_it: Callable[[bytes], bool]) -> Request:
        def found() -> list[Request]:
            return [request for request in self.requests[-50:] if request.began >= after and is_it(request.data)]

        wait_until(found)
        return found()[0]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.is_open = False
        self.thread.join()
        self.sim.terminate()
        self.sim.communicate()
        for end in (self.far, self.near, self.theirs):
            os.close(end)
