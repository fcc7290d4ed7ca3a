"""Run whole processes, and measure their time and peak memory."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests/helpers"))


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    output: str
    cpu_seconds: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:,.0f} MB"


def median(costs: Sequence[Cost]) -> Cost:
    """The run whose wall time is in the middle, or the faster of two."""
    return sorted(costs, key=lambda cost: cost.seconds)[(len(costs) - 1) // 2]


def measure(*arguments: object, env: dict[str, str] | None = None) -> Cost:
    """The wall time and peak memory of `python ARGUMENTS`, which must succeed."""
    return execute(sys.executable, *arguments, env=env)


def execute(*command: object, env: dict[str, str] | None = None) -> Cost:
    """The same of any command."""
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=output, stderr=output, env=env)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        output.seek(0)
        if status:
            sys.exit(output.read())
        return Cost(seconds, usage.ru_maxrss / 1024, output.read(), usage.ru_utime + usage.ru_stime)


def night(root: Path, *options: str) -> Cost:
    """One run of a workspace, without Prefect."""
    return measure("-m", "aquafill", "run", root, "--no-prefect", *options)


def provenance(root: Path) -> dict:
    """The record of a workspace's current release."""
    return json.loads((root / "published/current/provenance.json").read_text())


def compile_kernels() -> None:
    """Run the demo, so that no later run pays for compiling."""
    with tempfile.TemporaryDirectory() as scratch:
        measure("-m", "aquafill", "demo", scratch)
