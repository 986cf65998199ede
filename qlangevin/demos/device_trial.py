"""Three small algorithms on a device, with what its model and an ideal machine would give."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from qiskit import QuantumCircuit

from qcircuits import Hardware, Readout, amplitude_amplification, estimate_mean, jordan_circuit
from qcircuits.arrays import Array
from qcircuits.errors import RunError
from qcircuits.estimators.shallow.design import CIRCUITS
from qcircuits.execution.executor import Task
from qcircuits.execution.ledger import Ledger
from qcircuits.hardware.devices import Calibrated, Compiled, Footprint
from qcircuits.hardware.noise.density import program
from qcircuits.readouts.readout import show_value
from qlangevin.demos.demo import Bench, exact_law, with_readout
from qlangevin.demos.readouts import POINT, bowl

PROBABILITY, ITERATIONS = 0.1, range(4)  # the chance peaks at k = 2, and falls again at 3
VALUES, SIGMA, RMSE = (0.2, 0.5, 1.1, 2.7), 1.0, 0.02  # two index qubits; their sd is 0.97
NULL_DRAWS = 10_000  # of the model's own shots, which say how far chance can take a histogram


@dataclass(frozen=True, eq=False)
class Comparison:
    """One circuit's shots by outcome, and two predictions of their shares."""

    name: str
    labels: list[str]
    shots: Array
    model: Array
    ideal: Array
    size: Footprint

    def distance(self, expected: Array) -> float:
        """The total variation distance of the shots from a prediction."""
        return float(np.abs(self.shots / self.shots.sum() - expected).sum() / 2)

    @property
    def chance_distance(self) -> float:
        """The distance from the model that its own shots stay within, 999 times in 1,000."""
        total, model = int(self.shots.sum()), self.model / self.model.sum()
        drawn = np.random.default_rng(0).multinomial(total, model, NULL_DRAWS) / total
        return float(np.quantile(np.abs(drawn - model).sum(axis=1) / 2, 0.999))


@dataclass(frozen=True, eq=False)
class Trial:
    hardware: Hardware
    jordan: Comparison
    amplified: list[Comparison]
    deepest: list[Comparison]
    """The circuits of the mean's last round. Its own shots are too few, so they run again."""
    results: list[tuple[str, str, str]]
    """Each quantity, as measured and as it is."""
    native: QuantumCircuit
    """Jordan's circuit, as the device got it."""

    @property
    def comparisons(self) -> list[Comparison]:
        return [self.jordan, *self.amplified, *self.deepest]


def run_trial(bench: Bench) -> Trial | None:
    """None after a rehearsal, which only counts the circuits."""
    if not isinstance(device := getattr(bench.executor, "device", None), Calibrated):
        raise ValueError("this needs a device or its model; use --backend ibm:NAME or fake:NAME")
    readout = _jordan(device.target.num_qubits)
    circuits = [readout.circuit, *map(_amplified, ITERATIONS)]
    jordan_shots, *flag_shots = bench.measure(circuits, Ledger())
    mean = estimate_mean(
        VALUES, sigma=SIGMA, rmse=RMSE, backend=bench.executor, seed=bench.rng, keep_circuits=True
    )
    last = [execution.circuit for execution in mean.executions[-CIRCUITS:]]
    last_shots = bench.measure(last, Ledger())
    if not isinstance(hardware := bench.executor, Hardware):
        return None
    compare, grid = partial(_compare, hardware), readout.dial.grid
    readings = readout.dial.value(grid.signed(grid.cells(np.arange(len(jordan_shots)))))
    labels = [show_value(reading, readout.cell) for reading in readings]
    try:
        gradient = show_value(readout.decode(dict(enumerate(jordan_shots))), readout.cell)
    except RunError:
        gradient = "no peak"
    amplified = [
        compare(f"Amplification, k = {k}", ["0", "1"], circuit, shots)
        for k, circuit, shots in zip(ITERATIONS, circuits[1:], flag_shots, strict=True)
    ]
    best = max(amplified, key=lambda each: each.ideal[1])
    results = [
        ("Gradient", gradient, show_value(readout.truth, readout.cell)),
        ("Amplified probability", f"{best.shots[1] / bench.shots:.3f}", f"{best.ideal[1]:.3f}"),
        ("Mean", f"{mean.value:.3f} ± {mean.standard_error:.3f}", f"{np.mean(VALUES):.3f}"),
    ]
    jordan = compare("Jordan's circuit", labels, readout.circuit, jordan_shots)
    deepest = [
        compare(f"Mean, circuit {number}", ["0", "1", "dropped"], circuit, shots)
        for number, (circuit, shots) in enumerate(zip(last, last_shots, strict=True), 1)
    ]
    return Trial(hardware, jordan, amplified, deepest, results, hardware.compile(readout))


def _jordan(qubits: int) -> Readout:
    """The gradient lies on an outcome of either grid, so an ideal machine mostly reads it."""
    bits, point = (3, POINT) if qubits >= 6 else (2, np.array([0.8, -0.6]))
    bound = 2 ** (bits - 1) - 1
    return jordan_circuit(
        bowl, point, bits=bits, gradient_bound=bound, smoothness=4, window="uniform"
    )


def _amplified(iterations: int) -> QuantumCircuit:
    """On three qubits, since the transpiler would merge any circuit of two into three gates."""
    rare = QuantumCircuit(3)
    rare.h(0)
    rare.ry(2 * math.asin(math.sqrt(2 * PROBABILITY)), 1)
    rare.rccx(0, 1, 2)
    return with_readout(amplitude_amplification(rare, iterations=iterations), flag=2)


def _compare(
    hardware: Hardware, name: str, labels: list[str], circuit: QuantumCircuit, shots: Array
) -> Comparison:
    """Outcomes past the last label count under it."""
    device = hardware.device
    assert isinstance(device, Calibrated)
    compiled = Compiled(Task(circuit, 1, 0), device, hardware.truncation_error)
    if (noisy := program(device, compiled.template, 0.0)) is None:
        raise RunError(f"{name} is spread over too many qubits to model; change `initial_layout`")
    (model,) = noisy.probabilities(compiled.synthesis.shape.angles[None])
    shots, model, ideal = (
        np.add.reduceat(each, np.arange(len(labels))) for each in (shots, model, exact_law(circuit))
    )
    return Comparison(name, labels, shots, model, ideal, compiled.footprint)
