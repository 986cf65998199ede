"""The truncated-quantile oracle under a Hadamard test."""

import math

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister

from qcircuits import mean_phase_oracle
from qcircuits.circuits.bands import CHEBYSHEV_OFFSET
from qcircuits.estimators.phase_oracle import MeanPhase
from qcircuits.execution.executor import Capabilities
from qcircuits.execution.ledger import Ledger
from qcircuits.frames import issue_warnings
from qcircuits.validation import check_positive
from qlangevin.demos.bands_figure import OUTCOMES, draw_bands
from qlangevin.demos.demo import Bench, Demo
from qlangevin.demos.inputs import Table

# Its sd is 1.62, and its rare outlier gives a high band something to carry.
TABLE = Table(np.array([-1, 0.5, 2, 12]), np.array([0.3, 0.4, 0.29, 0.01]), 1.7, {})
T_SIGMA = 3.4  # the default t times sigma, which makes t = 2 for TABLE
DEVICE_TABLE, DEVICE_T = Table(np.array([0.0, 1.0]), None, 0.5, {}), 1.0  # the least that it takes


def phase_oracle(bench: Bench, table: Table, t: float | None, error: float, amplify: str) -> Demo:
    """The phase t·EX, read against a grid state at which the variable is zero."""
    if table is TABLE and Capabilities.of(bench.executor).is_device:
        table, t = DEVICE_TABLE, DEVICE_T if t is None else t
    sigma = check_positive("sigma", table.sigma)
    t = float(f"{T_SIGMA / sigma:.2g}") if t is None else t
    phase, rows = MeanPhase(t, sigma, error, amplify=amplify), np.outer(table.values, [0, 1])
    oracle = mean_phase_oracle(
        rows, weights=table.weights, t=t, sigma=sigma, error=error, amplify=amplify, seed=bench.rng
    )
    shift, ledger = oracle.metadata["shift"][1], Ledger(classical=oracle.metadata["shift_queries"])
    if abs(shift - table.mean) > CHEBYSHEV_OFFSET * sigma:
        doubt = (
            f"the shift drawn, {shift:g}, is over 3σ from the mean, so the error bound "
            "does not hold; that happens on at most 1 seed in 9, so try another"
        )
        issue_warnings([doubt])
    circuit = _hadamard_test(oracle)
    (shots,) = bench.measure([circuit], ledger)
    cosine, sine = (shots[::2] - shots[1::2]) / np.maximum(1, shots[::2] + shots[1::2])
    estimate = math.atan2(sine, cosine)
    variable = f"{len(table.values):,} values of X"
    if table is TABLE:
        variable = "X = -1, 0.5, 2 or 12 with probability 0.3, 0.4, 0.29 and 0.01"
    return Demo(
        about=f"The truncated-quantile oracle exp(i·t·EX) at t = {phase.t:g}, for {variable}. "
        f"The shift drawn is {shift:g}, and bands are in units of σ = {sigma:g}.",
        circuit=circuit,
        outcome="reading",
        histogram=dict(zip(OUTCOMES, shots.astype(int).tolist(), strict=True)),
        quantity="t·EX mod 2π",
        estimate=estimate,
        truth=math.remainder(phase.t * table.mean, math.tau),
        ledger=ledger,
        draw=lambda _: draw_bands(table, phase, oracle, circuit, shots, estimate),
        assumed=table.assumed,
    )


def _hadamard_test(oracle: QuantumCircuit) -> QuantumCircuit:
    grid, basis = oracle.qubits[-1], QuantumRegister(1, "basis")
    circuit = QuantumCircuit(*oracle.qregs, basis, ClassicalRegister(2, "outcome"))
    circuit.h([grid, *basis])
    circuit.compose(oracle, oracle.qubits, inplace=True, copy=False)
    circuit.cp(-np.pi / 2, basis, grid)  # half the shots read the cosine, and half the sine
    circuit.h(grid)
    circuit.measure([grid, *basis], [0, 1])
    return circuit
