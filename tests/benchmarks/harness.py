"""What every benchmark shares: a figure beside its target, and timing of whole processes."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
IMPORT_JAX = [sys.executable, "-c", "import jax"]
PAVEDSL = [sys.executable, "-m", "pavedsl"]


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    unit: str
    at_most: float | None = None
    at_least: float | None = None

    def __str__(self):
        if self.at_most is not None:
            target, met = f"<= {self.at_most:g}", self.value <= self.at_most
        elif self.at_least is not None:
            target, met = f">= {self.at_least:g}", self.value >= self.at_least
        else:
            return f"{self.name:<58}{self.value:>10.4g} {self.unit}"
        verdict = "met" if met else "MISSED"
        return f"{self.name:<58}{self.value:>10.4g} {self.unit:<16}{target:<10}{verdict}"


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float


def run(command, cache=None, cwd=ROOT):
    """Time one process. Without `cache`, it starts from an empty one."""
    with tempfile.TemporaryDirectory() as empty:
        environment = {**os.environ, "PAVEDSL_CACHE": str(cache or empty)}
        # An installed package has its bytecode, so both sides are timed with theirs.
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        start = time.perf_counter()
        process = subprocess.Popen(
            command, cwd=cwd, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode not in (0, 3):
        raise RuntimeError(f"{command} ended with status {process.returncode}")
    return Run(seconds, usage.ru_maxrss / 1024)


def ratio(command, baseline=IMPORT_JAX, cache=None, repeats=5, cwd=ROOT):
    """The median ratio over alternating runs, so that drift cancels, and the peak memory in MB."""
    if cache:
        run(command, cache, cwd)
        run(baseline, cache, cwd)
    pairs = [(run(command, cache, cwd), run(baseline, cache, cwd)) for _ in range(repeats)]
    median = statistics.median(ours.seconds / theirs.seconds for ours, theirs in pairs)
    return median, max(ours.megabytes for ours, _ in pairs)
