"""CPU time and memory, of calls and of whole processes."""

import json
import os
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

import numpy as np

COMMAND = "from irthermo._cli import main; main()"

# Each process reports on itself. On Linux, getrusage would also count the memory of its parent.
MEASURED = """
import atexit, pathlib, sys, time

def report():
    status = pathlib.Path("/proc/self/status")
    if status.exists():
        peak = 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])
    elif sys.platform == "win32":
        import psutil
        peak = psutil.Process().memory_info().peak_wset
    else:
        import resource
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(time.process_time(), peak, file=sys.stderr)

atexit.register(report)
"""


def measure(code, *arguments):
    """CPU seconds, the least of three runs; peak megabytes; and standard output."""
    runs = [_run(code, *arguments) for _ in range(3)]
    return min(run.cpu for run in runs), max(run.megabytes for run in runs), runs[0].output


def on_the_clock(code, *arguments):
    """The time that passes over that of ``import lmfit``, in each of five runs; peak megabytes; and standard output.

    The two take turns, because the speed of a shared machine drifts by a third within a minute.
    """
    pairs = [(_run("import lmfit"), _run(code, *arguments)) for _ in range(5)]
    ratios = np.array([run.elapsed / unit.elapsed for unit, run in pairs])
    return ratios, max(run.megabytes for _, run in pairs), pairs[0][1].output


class Run(NamedTuple):
    cpu: float
    elapsed: float
    megabytes: float
    output: str


def _run(code, *arguments):
    command = [sys.executable, "-c", MEASURED + code, *map(str, arguments)]
    # An installed package has its bytecode, so a checkout may keep its own.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    start = time.perf_counter()
    process = subprocess.run(command, capture_output=True, text=True, check=True, env=environment)
    elapsed = time.perf_counter() - start
    cpu, peak = map(float, process.stderr.split()[-2:])
    return Run(cpu, elapsed, peak / 1e6, process.stdout)


def whole_fit(case, *, compiles):
    """The command that fits a reference case to its table, beside ``import lmfit``. ``case`` has no ending."""
    arguments = ("fit", case.with_suffix(".toml"), "--data", case.with_suffix(".csv"), "--json")
    floor = measure("import lmfit")[0]
    seconds, peak, out = measure(COMMAND, *arguments)
    print(f"fit of {case.name}: {seconds / floor:.1f} times import lmfit ({floor:.2f} s), {peak:.0f} MB")
    if compiles:
        with tempfile.TemporaryDirectory() as folder:
            fresh = f"import os, tempfile; os.environ['NUMBA_CACHE_DIR'] = tempfile.mkdtemp(dir={folder!r}); "
            seconds, peak, _ = measure(fresh + COMMAND, *arguments)
        print(f"  the first run, which compiles: {seconds / floor:.1f} times, {peak:.0f} MB")
    for check in json.loads(case.with_suffix(".expected.json").read_text())["checks"]:
        value = json.loads(out)["estimates"][check["estimate"]]["value"]
        print(f"  {check['estimate']}: {100 * (value / check['value'] - 1):+.2f} % from the truth")


def cpu_time(work, repeats=3):
    """Of a call in this process: the least of a few, after one that warms every cache."""
    work()
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    return min(seconds)
