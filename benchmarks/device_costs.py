"""How often a mean on a device's model costs more than its preflight said."""

import math
import warnings
from functools import partial

import numpy as np

from benchmarks.harness import parse_arguments, sweep
from benchmarks.shallow import TABLES
from qcircuits import AccuracyWarning, Hardware, estimate_mean


class Billed:
    """A model whose jobs are each billed up to a whole second, the dearest reading."""

    def __init__(self, hardware):
        self.hardware, self.seconds = hardware, 0

    def __getattr__(self, name):
        return getattr(self.hardware, name)

    def run(self, tasks):
        before = self.hardware.usage.qpu_seconds
        outcomes = self.hardware.run(tasks)
        self.seconds += math.ceil(self.hardware.usage.qpu_seconds - before)
        return outcomes


def mean(values, gain, seed, backend):
    sigma = values.std()
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        return estimate_mean(values, sigma=sigma, rmse=sigma / gain, backend=backend, seed=seed)


def measure(device, rows, gain, seeds):
    found = []
    for seed in range(seeds):
        values = [*TABLES.values()][seed % len(TABLES)](rows, np.random.default_rng([rows, seed]))
        hardware, run = Hardware(f"fake:{device}"), partial(mean, values, gain, seed)
        preflight = hardware.preflight(run)
        run(billed := Billed(hardware))
        extra = hardware.usage.jobs - preflight.jobs
        spent = hardware.usage.qpu_seconds, billed.seconds
        found.append([preflight.qpu_seconds, preflight.high_qpu_seconds, *spent, extra])
    typical, high, spent, rounded, extra = np.transpose(found)
    return {
        "typical": round(typical.mean(), 1),
        "high": round(high.mean(), 1),
        "spent": round(spent.mean(), 1),
        "spent_in_whole_seconds": round(rounded.mean(), 1),
        "more_jobs": int((extra > 0).sum()),
        "most_extra_jobs": int(extra.max()),
        "within_high": int((rounded <= high).sum()),
    }


if __name__ == "__main__":
    sizes = [("kingston", 4, 100), ("kingston", 8, 100), ("fez", 8, 100), ("kingston", 4, 20)]
    cells = [{"device": d, "rows": rows, "gain": gain, "seeds": 200} for d, rows, gain in sizes]
    sweep("device_costs", measure, cells, parse_arguments(__doc__))
