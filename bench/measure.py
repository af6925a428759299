"""Runs a program for its JSON, time and memory, and prints Markdown tables."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from dataclasses import dataclass
from math import hypot
from pathlib import Path
from statistics import fmean
from typing import Any


@dataclass
class Measured:
    """What a process printed, its peak memory and its wall time."""

    result: Any
    megabytes: float
    seconds: float


def measure(*command: object) -> Measured:
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        start = time.perf_counter()
        process = subprocess.Popen([str(part) for part in command], stdout=output, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        output.seek(0)
        errors.seek(0)
        if status != 0:
            print(errors.read().decode(), file=sys.stderr)
            raise subprocess.CalledProcessError(status, process.args)
        return Measured(json.load(output), usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3), seconds)


def plain_run(program: Path, scratch: Path, source: object, *options: object) -> Measured:
    with tempfile.TemporaryDirectory(dir=scratch) as out:
        return measure(program, "run", source, "--json", "--out", out, *options)


def verified_run(program: Path, scratch: Path, source: object, *options: object) -> Measured:
    """The check is outside its time."""
    with tempfile.TemporaryDirectory(dir=scratch) as out:
        run = measure(program, "run", source, "--json", "--out", out, *options)
        subprocess.run([program, "verify", out], check=True, capture_output=True)
    return run


def table(title: str, header: list[str], rows: Iterable[list[str]]) -> None:
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|---|{'--:|' * (len(header) - 1)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def duration(seconds: float | None, limit: float = 0) -> str:
    if seconds is None:
        return f"more than {limit:.0f} s"
    unit, scale = ("s", 1.0) if seconds >= 0.1 else ("ms", 1e3) if seconds >= 1e-4 else ("µs", 1e6)
    return f"{seconds * scale:.3g} {unit}"


def ratio(seconds: float | None, ours: float, limit: float = 0) -> str:
    times = (limit if seconds is None else seconds) / ours
    return f"{'more than ' if seconds is None else ''}{times:.{0 if times >= 10 else 1}f}×"


def gap(runs: list[Measured], key: str) -> str:
    """The mean of the runs' `gap` or `estimated_gap`, with its standard error."""
    if any(key not in run.result for run in runs):
        return ""
    error = hypot(*(run.result[f"{key}_stderr"] for run in runs)) / len(runs)
    return f"{fmean(run.result[key] for run in runs):.2%} ± {100 * error:.{2 if error >= 1e-4 else 3}f}"
