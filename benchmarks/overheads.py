"""What BLAS threads and a chain's checks add to the time. Run this on an idle machine."""

import json
import os
import subprocess
import sys
import time
import warnings
from contextlib import ExitStack
from unittest.mock import patch

import numpy as np

import qcircuits
import samplers
from benchmarks.harness import parse_arguments, sweep
from benchmarks.speed import THREAD_SETTINGS
from samplers.chains.sampler import _Walk
from samplers.monitors.monitor import Growth
from samplers.monitors.spot_checks import SpotChecks
from samplers.running.job import Job
from samplers.targets.builtin import BUILT_INS

QUBITS = 10, 12, 14, 16, 18


def estimate_seconds(qubits):
    """The median wall time of one mean on `blocks`, in this process."""
    values = np.random.default_rng(0).normal(size=2 ** (qubits - 4))
    seconds = []
    for seed in range(101):
        began = time.perf_counter()
        qcircuits.estimate_mean(values, sigma=1.2, rmse=0.04, backend="blocks", seed=seed)
        seconds.append(time.perf_counter() - began)
    return float(np.median(seconds))


def threads(qubits):
    plain = {name: value for name, value in os.environ.items() if name not in THREAD_SETTINGS}
    script = f"import benchmarks.overheads as b; print(b.estimate_seconds({qubits}))"
    free, single = np.min(
        [
            [
                json.loads(subprocess.check_output([sys.executable, "-c", script], env=env))
                for env in (plain, plain | dict.fromkeys(THREAD_SETTINGS, "1"))
            ]
            for _ in range(3)
        ],
        axis=0,
    )
    return {"plain_seconds": round(free, 5), "ratio": round(free / single, 2)}


def checks(target, backend):
    """The checks are timed where they run, since two whole runs differ by more than they take."""
    spent = [0.0]

    def timed(function):
        def wrapper(*arguments):
            began = time.process_time()
            try:
                return function(*arguments)
            finally:
                spent[0] += time.process_time() - began

        return wrapper

    with warnings.catch_warnings(action="ignore"):  # loads what the summary needs
        samplers.sample(samplers.gaussian([0.0]), draws=4, seed=0)
    places = [
        (_Walk, "_review"),
        (SpotChecks, "start"),
        (SpotChecks, "check"),
        (Growth, "check"),
        (Job, "checked_result"),
    ]
    with ExitStack() as stack:
        for owner, name in places:
            stack.enter_context(patch.object(owner, name, timed(getattr(owner, name))))
        began = time.process_time()
        run = samplers.sample(BUILT_INS[target](), backend=backend, seed=0)
        seconds = time.process_time() - began
    return {
        "cpu_seconds": round(seconds, 1),
        "added_by_checks": round(spent[0] / (seconds - spent[0]), 3),
        "check_queries": round(run.ledger.checks / run.queries, 3),
        "warnings": list(run.warnings),
    }


if __name__ == "__main__":
    arguments = parse_arguments(__doc__)
    sweep("threads", threads, [{"qubits": qubits} for qubits in QUBITS], arguments)
    cells = [{"target": "line", "backend": "aer"}]
    cells += [{"target": name, "backend": "blocks"} for name in BUILT_INS]
    sweep("chain_checks", checks, cells, arguments)
