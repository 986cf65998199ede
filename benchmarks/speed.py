"""CPU time and peak memory of one mean estimate on each simulator: python -m benchmarks.speed"""

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module

import numpy as np
from qiskit.circuit.library import DiagonalGate, UnitaryGate
from qiskit_aer import AerSimulator
from scipy import sparse, stats

from benchmarks.harness import RESULTS, parse_arguments, sweep
from benchmarks.tables import brief
from qcircuits import Limits, estimate_mean
from qcircuits.circuits.gates import Dense, DiagonalBlock
from qcircuits.circuits.walk import circuit_parts, flatten, measured_qubits
from qcircuits.execution.simulator import SPARE_SHOTS, Simulator

GAIN = 30
WIDE_GAIN = 10  # past 18 qubits, to keep the run short
SHAPES = {  # rows and columns of the table; a column takes 4 qubits
    8: (16, 1),
    10: (64, 1),
    12: (16, 2),
    14: (64, 2),
    16: (256, 2),
    18: (1024, 2),
    20: (4096, 2),
    22: (16384, 2),
}
ENGINES = "stock", "lightning", "aer", "blocks"
MAX_STOCK_QUBITS = 18  # it holds a copy of the diagonal for each step: over 6 GB at 22 qubits
LEAST_SECONDS = 0.3  # quick estimates are repeated for this long


def converted_gates(circuit, convert):
    """The circuit's small matrices and diagonals in order, each converted only once."""
    known = {}
    for gate, qubits in flatten(
        circuit_parts(circuit), lambda g: isinstance(g, Dense | DiagonalBlock)
    ):
        key = id(gate), *qubits
        if key not in known:
            known[key] = gate, convert(gate, qubits)
        yield known[key][1], qubits


class Stock:
    """DiagonalGate, QuantumCircuit.append and AerSimulator.run, with no transpiling."""

    name, draws_spares, min_shots = "stock", True, 1

    def __init__(self):
        self.simulator = AerSimulator(fusion_enable=False, max_parallel_threads=1)

    def run(self, tasks):
        return [self.sample(task) for task in tasks]

    def sample(self, task):
        def convert(gate, qubits):
            if isinstance(gate, Dense):
                return UnitaryGate(gate.matrix, check_input=False)
            return DiagonalGate(gate.entries.tolist())

        circuit = task.circuit.copy_empty_like()
        for gate, qubits in converted_gates(task.circuit, convert):
            circuit.append(gate, qubits)
        for clbit, qubit in measured_qubits(task.circuit).items():
            circuit.measure(qubit, clbit)
        settings = {"shots": task.shots + SPARE_SHOTS, "seed_simulator": task.seed, "memory": True}
        result = self.simulator.run(circuit, **settings).result()
        return np.array([int(word, 2) for word in result.get_memory()])


def lightning_state(circuit):
    """A wide diagonal goes in as a sparse matrix: DiagonalQubitUnitary would be made dense."""
    import pennylane as qml

    def convert(gate, qubits):
        wires = [circuit.num_qubits - 1 - qubit for qubit in reversed(qubits)]
        if isinstance(gate, Dense):
            return qml.QubitUnitary(gate.matrix, wires)
        if len(qubits) <= 4:
            return qml.DiagonalQubitUnitary(gate.entries, wires)
        return qml.QubitUnitary(sparse.csr_matrix(sparse.diags(gate.entries)), wires)

    operations = [operation for operation, _ in converted_gates(circuit, convert)]
    device = qml.device("lightning.qubit", wires=circuit.num_qubits)
    return device.execute(qml.tape.QuantumScript(operations, [qml.state()]))


def peak_bytes():
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else 1024 * peak


def time_engine(engine, qubits, seed):
    """CPU seconds an estimate, circuit building included, and bytes above the idle process."""
    backend = {"stock": Stock(), "lightning": Simulator("lightning", lightning_state)}

    def estimate(qubits):
        values = np.random.default_rng(seed).normal(size=SHAPES[qubits])
        sigma, gain = np.sqrt(values.var(axis=0).sum()), GAIN if qubits <= 18 else WIDE_GAIN
        result = estimate_mean(
            values,
            sigma=sigma,
            rmse=sigma / gain,
            backend=backend.get(engine, engine),
            seed=seed,
            limits=Limits(block_qubits=qubits),
        )
        assert result.ledger.qubits == qubits
        assert np.linalg.norm(result.value - values.mean(axis=0)) < 5 * sigma / gain

    estimate(min(qubits, 8))
    idle, start, count = peak_bytes(), time.process_time(), 0
    while (spent := time.process_time() - start) < LEAST_SECONDS:
        estimate(qubits)
        count += 1
    return spent / count, peak_bytes() - idle


def geometric_mean(numbers):
    """With a 95% interval, or None from a single number."""
    logs = np.log(numbers)
    if len(logs) == 1:
        return brief(numbers[0]), None
    interval = stats.t.interval(0.95, len(logs) - 1, logs.mean(), stats.sem(logs))
    return brief(np.exp(logs.mean())), [brief(end) for end in np.exp(interval)]


def measure(qubits, rounds):
    """The engines take turns, each in a new process, and ratios are taken within a round."""
    import_module("pennylane")  # once, for all the forks
    engines = ENGINES if qubits <= MAX_STOCK_QUBITS else ENGINES[1:]
    runs = {engine: [] for engine in engines}
    for seed in range(rounds):
        for engine in engines:
            with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as process:
                runs[engine].append(process.submit(time_engine, engine, qubits, seed).result())
    seconds = {engine: np.array(runs[engine])[:, 0] for engine in engines}
    pairs = ("stock", "aer"), ("stock", "blocks"), ("lightning", "blocks")
    return {
        "seconds": {engine: geometric_mean(seconds[engine]) for engine in engines},
        "megabytes": {engine: round(np.max(runs[engine], axis=0)[1] / 2**20) for engine in engines},
        "ratios": {
            f"{slow}/{fast}": geometric_mean(seconds[slow] / seconds[fast])
            for slow, fast in pairs
            if slow in engines
        },
    }


def plot(rows):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    for engine in ENGINES:
        own = [row for row in rows if engine in row["seconds"]]
        alike = [row for row in own if row["qubits"] <= 18]
        seconds = [row["seconds"][engine][0] for row in alike]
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
    cells = [
        {"qubits": qubits, "rounds": {16: 3, 18: 3, 20: 1, 22: 1}.get(qubits, 5)}
        for qubits in SHAPES
    ]
    plot(sweep("speed", measure, cells, parse_arguments(__doc__)))


if __name__ == "__main__":
    main()
