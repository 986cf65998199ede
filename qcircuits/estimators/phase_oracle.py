"""The phase oracle of a user's table: one classical sample, then a circuit around it."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from qiskit import QuantumCircuit

from qcircuits.arrays import Array
from qcircuits.checks.samples import FEW, Population, check_sigma, check_variable, deviations
from qcircuits.checks.variance import NEGLIGIBLE
from qcircuits.circuits import phase_oracle
from qcircuits.circuits.bands import AMPLIFY, CHEBYSHEV_OFFSET, BandPlan, plan_bands, spread
from qcircuits.circuits.conversion import check_error
from qcircuits.circuits.deviations import Shifted
from qcircuits.circuits.forms import FORMS, for_circuit_oracle
from qcircuits.circuits.queries import stamped
from qcircuits.circuits.states import index_reflection
from qcircuits.estimators.sources import TableSource, rarest_outcome
from qcircuits.execution.driver import Context, Seed, make_rng, run
from qcircuits.execution.limits import Limits, Size
from qcircuits.frames import issue_warnings
from qcircuits.hardware.backends import resolve_backend
from qcircuits.oracles.circuit_oracle import CircuitOracle
from qcircuits.oracles.fixed_point import FixedPoint
from qcircuits.oracles.lookup import Lookup, Oracle, qubits_for
from qcircuits.oracles.random_variable import CircuitVariable, RandomVariable, Variable
from qcircuits.validation import check_array, check_choice, check_non_negative, fitting

METHODS = ("truncated-quantile", "reflection")
MAX_TIME = 1e15  # of t·sigma/error; past it double precision holds no phase


@dataclass(frozen=True)
class MeanPhase:
    """exp(i·t·EX) to within `error`, for a shift that is a value of X within 3σ of the mean.

    >>> table = RandomVariable.from_table([0, 1, 5])
    >>> phase = MeanPhase(t=1, sigma=2.2, error=0.05)
    >>> oracle = phase.oracle(table, shift=np.array([1.0]))
    >>> [gate.label for gate, _ in oracle.bands]
    ['+[0, 1)', '-[0, 1)', '+[1, 2.449)', '-[1, 2.449)']
    """

    t: float
    sigma: float
    error: float
    method: str = "truncated-quantile"
    amplify: str = "auto"

    def __post_init__(self) -> None:
        check_array("t", self.t, ())
        check_non_negative("sigma", self.sigma)
        check_error(self.error)
        check_choice("method", self.method, METHODS)
        check_choice("amplify", self.amplify, AMPLIFY)
        if self.time / self.error > MAX_TIME:
            raise ValueError(f"t·sigma/error must be at most {MAX_TIME:g}; ask for a smaller t")

    @property
    def time(self) -> float:
        return abs(float(self.t)) * self.sigma

    def plan(self, rarest: float = 0) -> BandPlan:
        """Given the least probability of an outcome, or 0 where any may occur."""
        if not rarest:
            return plan_bands(self.time, self.error, amplify=self.amplify)
        # Two outcomes of probability w or more lie at most σ·√(2/w) apart.
        offset, reach = min(CHEBYSHEV_OFFSET, spread(rarest)), math.sqrt(2 / rarest)
        return plan_bands(self.time, self.error, amplify=self.amplify, offset=offset, reach=reach)

    def size(self, register_qubits: int, rarest: float = 0) -> Size:
        """The qubits and the queries of the circuit, given those of the index and the grid."""
        if self.method == "reflection":
            return register_qubits, 2 * phase_oracle.reflection_steps(self.time, self.error)
        plan = self.plan(rarest)
        return register_qubits + plan.ancillas, plan.queries()

    def oracle(self, variable: Variable, shift: Array) -> phase_oracle.PhaseOracle:
        """The phases of X - shift. Each column of the variable is one grid state."""
        grid_qubits = qubits_for(variable.dim)
        index = index_reflection(variable.index_qubits, variable.size, variable.weights)
        deviation = Shifted(index, _padded(shift, grid_qubits))
        loader = phase_oracle.Loader(_grid_oracle(variable), deviation, grid_qubits, self.sigma)
        if self.method == "reflection":
            steps = phase_oracle.reflection_steps(self.time, self.error)
            return phase_oracle.reflection_oracle(loader, self.t * self.sigma, steps)
        return phase_oracle.band_oracle(
            loader, self.plan(rarest_outcome(variable)), backward=self.t < 0
        )

    def circuit(self, variable: Variable, shift: Array) -> QuantumCircuit:
        oracle = self.oracle(variable, shift)
        return oracle.circuit(self.t * _padded(shift, oracle.grid_qubits))


def _padded(columns: Array, grid_qubits: int) -> Array:
    return np.pad(columns, (0, 2**grid_qubits - len(columns)))


def _grid_oracle(variable: Variable) -> Oracle:
    """|i>|g> -> X[i, g]."""
    if variable.dim == 1:
        return variable.oracle
    if isinstance(variable, CircuitVariable):
        raise ValueError("a phase oracle takes a CircuitOracle with one value register; use dim=1")
    table = np.zeros((variable.dim, 2**variable.index_qubits))
    table[:, : variable.size] = variable.values.T
    address_qubits = variable.index_qubits + qubits_for(variable.dim)
    return Lookup(table.reshape(-1, 1), address_qubits, variable.encoding)


def mean_phase_oracle(
    values: ArrayLike | CircuitOracle,
    *,
    t: float,
    sigma: float,
    error: float,
    weights: ArrayLike | None = None,
    method: str = "truncated-quantile",
    amplify: str = "auto",
    seed: Seed = None,
    encoding: FixedPoint | None = None,
    form: str = "fused",
    limits: Limits | None = None,
) -> QuantumCircuit:
    """A circuit U with |U|0> - exp(i·t·EX)|0>| ≤ error, with probability 8/9 over the seed.

    `sigma`² must bound the variance of X. "truncated-quantile" is the paper's construction: shift
    by one classical sample, cut each sign into dyadic bands, load each band's mean as a
    probability, amplify it, and turn it into a phase. `amplify` is "auto" (where that saves
    queries), "always" (wherever the variance bound leaves room) or "never". "reflection" takes a
    power of the reflection estimator's operator instead.

    For `values` (n, m), U has a last register `grid`, and U|0>|g> has the phase of column g. The
    probability then holds for each column. `metadata` holds the shift and its classical queries,
    and the `warnings` and queries of the checks.

    >>> from qiskit.quantum_info import Statevector
    >>> circuit = mean_phase_oracle([0, 1, 5], t=0.5, sigma=2.2, error=0.05, seed=0)
    >>> float(np.angle(Statevector(circuit)[0]).round(2))
    1.0
    """
    phase, limits = MeanPhase(t, sigma, error, method, amplify), limits or Limits()
    check_choice("form", form, FORMS)
    variable: Variable
    if isinstance(values, CircuitOracle):
        variable, form = CircuitVariable.from_oracle(values, weights), for_circuit_oracle(form)
    else:
        variable = RandomVariable.from_table(values, weights, encoding)
    _check_size(phase, variable, limits)
    context = Context(make_rng(seed), limits=limits, form=form)
    _check_values(phase, variable, context.for_checks())
    shift = run(TableSource(variable).sample(1, context), context, resolve_backend("blocks"))[0]
    circuit = limits.written(phase.circuit(variable, shift), form, packs_bits=True)
    circuit.metadata = {
        "shift": shift.tolist(),
        "shift_queries": variable.dim,
        "check_queries": context.ledger.checks,
        "warnings": list(issue_warnings(context.warnings)),
    }
    return stamped(circuit)


def _check_values(phase: MeanPhase, variable: Variable, context: Context) -> None:
    """Sigma bounds each column apart, so the test takes the one that looks widest."""
    harmless = phase.error / abs(phase.t) if phase.t else math.inf
    if not (subject := check_variable(variable, phase.sigma, harmless / 2, context, np.inf)):
        return
    if variable.dim > 1:
        rows = Population.of(variable, context)
        evenly = np.full(FEW, 1 / FEW)
        pilot = rows.whole if rows.is_few(context) else (rows.draw(FEW, context), evenly)
        context.ledger.checks += len(pilot[0]) * (variable.dim - 1)  # here a query is one entry
        column = int(deviations(*pilot).argmax())
        variable, subject = variable.restrict(slice(column, column + 1)), f"column {column}"
    slack = max(0, NEGLIGIBLE * harmless - phase.sigma)
    check_sigma(Population.of(variable, context), phase.sigma, slack, subject, context)


def _check_size(phase: MeanPhase, variable: Variable, limits: Limits) -> None:
    def size_at(t: float) -> Size:
        qubits = variable.index_qubits + qubits_for(variable.dim)
        return replace(phase, t=t).size(qubits, rarest_outcome(variable))

    size = size_at(phase.t)
    if not limits.fits(size):
        t = fitting(phase.t, lambda t: limits.fits(size_at(t)), 1 / 1.25)
        limits.check(size, f"t={t:g} would fit" if t else "use a smaller table")
