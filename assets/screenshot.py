"""Makes the README's picture from the demo: `python3 assets/screenshot.py target/release/ohmdeck`.

It needs tmux, Chromium and the DejaVu fonts.
"""

import html
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import unicodedata
from pathlib import Path

COLOURS = ["#14161a", "#e5484d", "#46c46a", "#e8c547", "#5b8def", "#c678dd", "#4cc3d9", "#c9ced6"]
CELL = (9, 18)


def restyle(style: dict[str, int], codes: list[int]) -> None:
    """Applies one SGR sequence."""
    while codes:
        match codes.pop(0):
            case 0:
                style.clear()
            case 1 | 2 | 7 as code:
                style[{1: "bold", 2: "dim", 7: "reverse"}[code]] = 1
            case 22:
                style.update(bold=0, dim=0)
            case 27:
                style.update(reverse=0)
            case 38 | 48 as code:
                style["ink" if code == 38 else "paper"] = codes[1] % 8
                del codes[:2]
            case 39 | 49 as code:
                style.pop("ink" if code == 39 else "paper", None)
            case code if code // 10 in (3, 4, 9, 10):
                style["ink" if code // 10 in (3, 9) else "paper"] = code % 10


def page(screen: str) -> str:
    """Each character has a box of its own, as on a terminal."""
    style: dict[str, int] = {}
    cells = []
    for row, line in enumerate(screen.split("\n")):
        column = 0
        for codes, character in re.findall(r"\x1b\[([\d;]*)m|(.)", line):
            if not character:
                restyle(style, [int(code or 0) for code in codes.split(";")])
                continue
            ink, paper = COLOURS[style.get("ink", 7)], COLOURS[style.get("paper", 0)]
            ink = "#ffffff" if style.get("bold") and style.get("ink", 7) == 7 else ink
            ink += "88" if style.get("dim") else ""
            ink, paper = (paper, ink) if style.get("reverse") else (ink, paper)
            width = 2 if unicodedata.east_asian_width(character) in "WF" else 1
            cells.append(
                f'<b style="left:{(column + 1) * CELL[0]}px;top:{row * CELL[1] + 9}px;width:{width * CELL[0]}px;'
                f'color:{ink};background:{ink if character == "█" else paper};'
                f'font-weight:{700 if style.get("bold") else 400}">{html.escape(character)}</b>'
            )
            column += width
    return (
        f'<meta charset="utf-8"><style>body{{background:{COLOURS[0]}}}b{{position:absolute;height:{CELL[1]}px;'
        f'font:15px/{CELL[1]}px "DejaVu Sans Mono","Noto Sans Mono CJK SC";text-align:center}}</style>{"".join(cells)}'
    )


def picture(screen: str, columns: int, rows: int, path: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "screen.html")
        source.write_text(page(screen))
        flags = ["--headless", "--disable-gpu", "--disable-background-networking", "--disable-component-update"]
        flags += ["--hide-scrollbars", f"--user-data-dir={folder}", f"--screenshot={path.absolute()}"]
        flags += [f"--window-size={(columns + 2) * CELL[0]},{(rows + 1) * CELL[1]}"]
        flags += ["--no-sandbox"] if os.geteuid() == 0 else []
        browser = shutil.which("chromium") or "chrome"
        subprocess.run([browser, *flags, source.as_uri()], check=True, capture_output=True)


def main(binary: str) -> None:
    columns, rows = 100, 28
    with tempfile.TemporaryDirectory() as folder:

        def tmux(*words: str) -> str:
            command = ["tmux", "-u", "-S", f"{folder}/socket", *words]
            return subprocess.run(command, check=True, capture_output=True, text=True).stdout

        def press(*keys: str) -> None:
            for key in keys:
                time.sleep(0.4)
                tmux("send-keys", key)

        def once(pattern: str) -> str:
            while not re.search(pattern, tmux("capture-pane", "-p")):
                time.sleep(0.05)
            return tmux("capture-pane", "-peN")

        demo = [binary, "--demo", "--speed", "10", "--lang", "en", "--data-dir", folder, "--operator", "07"]
        tmux("new-session", "-d", "-x", str(columns), "-y", str(rows), *demo, "--dut", "SN-004217")
        once("online")
        press("a", "Left", "Down", "Right", "Down", "100M", "Ω", "Up", "y")
        screen = once(r"ch3 .* 0:1\d left")
        press("q")
    picture(screen, columns, rows, Path(__file__).with_name("console.png"))


if __name__ == "__main__":
    main(str(Path(sys.argv[1]).absolute()))
