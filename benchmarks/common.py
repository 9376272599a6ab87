"""What the benchmarks share. Each measurement runs in a fresh process, so its caches are cold."""

import json
import os
import shutil
import subprocess
import sys
import textwrap
import time
from pathlib import Path
from typing import Any, NamedTuple

HERE = Path(__file__).parent
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Row(NamedTuple):
    task: str
    ours: str
    peer: str
    ratio: str
    target: str


def fresh(setup: str, task: str, result: str = "None", repeats: int = 3) -> tuple[float, Any]:
    """The least time that ``task`` takes on one thread after ``setup``, and its ``result``."""
    timed = ["started = time.perf_counter()", task, "seconds = time.perf_counter() - started"]
    lines = ["import json, time", setup, *timed, f"print(json.dumps([seconds, {result}]))"]
    command = [sys.executable, "-c", "\n".join(map(textwrap.dedent, lines))]
    seconds, value = min((json.loads(output(command)) for _ in range(repeats)), key=lambda r: r[0])
    return seconds, value


def output(command: list[str]) -> str:
    done = subprocess.run(
        command,
        env=os.environ | ONE_THREAD,
        cwd=HERE,
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    return done.stdout


def process_time(*arguments: str, repeats: int = 5) -> float:
    """The least wall time of a whole Python process."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        output([sys.executable, *arguments])
        times.append(time.perf_counter() - started)
    return min(times)


def r_script(package: str, script: str) -> list[float] | None:
    """The numbers that an R script prints, or None where R or the package is absent."""
    if shutil.which("Rscript") is None:
        return None
    if subprocess.run(["Rscript", "-e", f"library({package})"], capture_output=True).returncode:
        return None
    return [float(word) for word in output(["Rscript", script]).split()]


def seconds(value: float) -> str:
    return f"{value * 1000:.0f} ms" if value < 1 else f"{value:.3g} s"


def print_table(rows: list[Row]) -> None:
    for cells in [[name.capitalize() for name in Row._fields], ["---"] * len(Row._fields), *rows]:
        print(f"| {' | '.join(cells)} |", flush=True)
