"""CPU time and peak memory of a mean and of a run, beside a release and other simulators."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import stats

from benchmarks import workloads
from benchmarks.harness import RESULTS, parse_arguments, sweep
from benchmarks.tables import brief

RELEASE = "eeee471"
ROOT = Path(__file__).parent.parent
THREAD_SETTINGS = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"
OURS, RIVALS = ("aer", "blocks"), ("stock", "lightning", "lightning bound")
MAX_STOCK_QUBITS = 18  # it holds a copy of the diagonal for each step: over 6 GB at 22 qubits
ROUNDS = {8: 15, 10: 15, 12: 5, 14: 5}  # quick estimates scatter most
REGRESSIONS = ["mesquite"] * ("MESQUITE" in os.environ) + ["24 rows"]
RUNS = [
    *((target, "blocks", 4, 15) for target in REGRESSIONS),
    *((target, "aer", 4, 5) for target in REGRESSIONS),
    *((target, "blocks", 64, 5) for target in REGRESSIONS),
    *((target, "blocks", 4, 3) for target in ("200 rows", "density", "vectorised density")),
]


@contextmanager
def process_in(tree, *modules):
    """A function that runs a workload on this source tree, with no thread settings."""
    plain = {name: value for name, value in os.environ.items() if name not in THREAD_SETTINGS}
    plain["PYTHONPATH"] = os.pathsep.join([str(tree), *filter(None, [plain.get("PYTHONPATH")])])
    command = [sys.executable, "-P", workloads.__file__, "samplers.sampling", *modules]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, env=plain, text=True, **pipes) as process:

        def ask(name, **keywords):
            print(json.dumps([name, keywords]), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield ask


@contextmanager
def released_tree():
    with TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield folder


def geometric_mean(numbers):
    """With a 95% interval."""
    logs = np.log(numbers)
    interval = stats.t.interval(0.95, len(logs) - 1, logs.mean(), stats.sem(logs))
    return brief(np.exp(logs.mean())), [brief(end) for end in np.exp(interval)]


def compare(works, rounds, pairs):
    """The works take turns, each in a new process, and ratios are taken within a round."""
    found = [{name: work(seed=seed) for name, work in works.items()} for seed in range(rounds)]

    def column(name, figure):
        return np.array([each[name][figure] for each in found])

    figures = next(iter(found[0].values()))
    means = {key: {name: brief(column(name, key).mean()) for name in works} for key in figures}
    ratios = {
        f"{slow}/{fast}": geometric_mean(column(slow, "seconds") / column(fast, "seconds"))
        for slow, fast in pairs
    }
    return means | {"ratios": ratios}


def one_mean(now, before, others, qubits, rounds):
    rivals = RIVALS if qubits <= MAX_STOCK_QUBITS else RIVALS[1:]
    asks = {name: (others, name) for name in rivals} | {name: (now, name) for name in OURS}
    asks |= {f"{name} before": (before, name) for name in OURS}
    works = {
        key: partial(ask, "mean", backend=of, qubits=qubits) for key, (ask, of) in asks.items()
    }
    pairs = [(f"{name} before", name) for name in OURS] + [(name, "blocks") for name in rivals]
    return compare(works, rounds, [*pairs, ("lightning", "aer")])


def one_run(now, before, rounds, **cell):
    works = {"before": partial(before, "run", **cell), "now": partial(now, "run", **cell)}
    return compare(works, rounds, [("before", "now")])


def plot(rows):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    for engine in RIVALS + OURS:
        own = [row for row in rows if engine in row["seconds"]]
        alike = [row for row in own if row["qubits"] <= 18]
        seconds = [row["seconds"][engine] for row in alike]
        left.plot([row["qubits"] for row in alike], seconds, marker=".", label=engine)
        wide = [row for row in own if row["qubits"] >= 16]  # narrower ones hide in the idle process
        states = [row["megabytes"][engine] * 2 ** (16 - row["qubits"]) for row in wide]
        right.plot([row["qubits"] for row in wide], states, marker=".")
    left.set(xlabel="qubits", ylabel="CPU seconds an estimate", yscale="log")
    right.set(xlabel="qubits", ylabel="peak memory, in statevectors", yscale="log")
    right.set_xticks(range(16, 23, 2))
    left.legend()
    figure.savefig(RESULTS / "speed.png", dpi=90)


def main():
    arguments = parse_arguments(__doc__)
    arguments.workers, arguments.scheduler = 1, None  # timed work runs alone
    with ExitStack() as stack:
        trees = ROOT, stack.enter_context(released_tree())
        now, before = (stack.enter_context(process_in(tree)) for tree in trees)
        others = stack.enter_context(process_in(ROOT, "benchmarks.engines"))
        sizes = [{"qubits": size, "rounds": ROUNDS.get(size, 3)} for size in workloads.SHAPES]
        plot(sweep("speed", partial(one_mean, now, before, others), sizes, arguments))
        names = "target", "backend", "chains", "rounds"
        runs = [dict(zip(names, cell, strict=True)) for cell in RUNS]
        sweep("speed_runs", partial(one_run, now, before), runs, arguments)


if __name__ == "__main__":
    main()
