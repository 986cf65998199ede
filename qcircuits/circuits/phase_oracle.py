"""The paper's robust phase oracle: exp(i·t·EX) from a binary oracle of an unbounded X."""

import math
from dataclasses import dataclass, replace

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import RZGate

from qcircuits.arithmetic.block import Part
from qcircuits.arrays import Array
from qcircuits.circuits.bands import CHEBYSHEV_OFFSET, Band, BandPlan
from qcircuits.circuits.deviations import Deviation
from qcircuits.circuits.even_grover import EvenGrover
from qcircuits.circuits.fused import OraclePhase, OracleRotation
from qcircuits.circuits.gates import DiagonalBlock
from qcircuits.circuits.marked import Marked, Reused, flip, on_registers
from qcircuits.circuits.responses import Arctan, Ramp, Shaped
from qcircuits.circuits.states import Reflection
from qcircuits.oracles.lookup import Oracle


@dataclass(frozen=True, eq=False)
class Loader:
    """A random variable Y at each state of a grid register, which may have no qubits."""

    oracle: Oracle
    deviation: Deviation
    grid_qubits: int
    unit: float
    """Y is the deviation over this."""

    @property
    def index(self) -> Reflection:
        return self.deviation.index

    @property
    def index_qubits(self) -> int:
        return int(self.index.num_qubits)

    def load(self, sign: int = 1, low: float = 0, high: float = 1, last: bool = True) -> Marked:
        """The paper's V, on the index, the grid and a flag that reads 1 with a band's mean."""
        rotation = self._rotation(Ramp(sign * self.unit, low, high, last))
        index, flag = range(self.index_qubits), self.index_qubits + self.grid_qubits
        gate = Reused("V", flag + 1, [(self.index.prepare, index), (rotation, range(flag + 1))])
        gate.pair_with([(rotation.inverse(), range(flag + 1)), (self.index.unprepare, index)])
        return Marked(gate, flag, (*index, flag))

    def mirror(self, sign: int, low: float, high: float, last: bool) -> Marked:
        """V†·flip·V. The flip reverses one of the two rotations, so they join into one."""
        rotation = self._rotation(Ramp(sign * self.unit, low, high, last, turns=2))
        index, flag = range(self.index_qubits), self.index_qubits + self.grid_qubits
        parts: list[Part] = [
            (self.index.prepare, index),
            (rotation, range(flag + 1)),
            (flip(1, 1), [flag]),
            (self.index.unprepare, index),
        ]
        return Marked(Reused("mirror", flag + 1, parts), flag, (*index, flag))

    def _rotation(self, ramp: Ramp) -> OracleRotation:
        response = Shaped(self.deviation, ramp)
        return OracleRotation(self.oracle, self.index_qubits, self.grid_qubits, response)


@dataclass(frozen=True, eq=False)
class PhaseOracle:
    """A product of phases, on the index, then the ancillas, then the grid."""

    index_qubits: int
    ancillas: int
    grid_qubits: int
    bands: tuple[Part, ...]
    """The factors of exp(i·t·EY): each band from the lowest up, positive and then negative."""

    def circuit(self, shift_phases: Array) -> QuantumCircuit:
        """The oracle of X, given t·(X - Y) at each grid state."""
        first = self.index_qubits + self.ancillas
        shift: Part = RZGate(-2 * float(shift_phases[0])), [0]  # that qubit is at zero
        if self.grid_qubits:
            grid = range(first, first + self.grid_qubits)
            shift = DiagonalBlock(np.exp(1j * shift_phases), "shift"), grid
        return on_registers(
            [shift, *self.bands],
            index=self.index_qubits,
            ancilla=self.ancillas,
            grid=self.grid_qubits,
        )


def band_oracle(loader: Loader, plan: BandPlan, *, backward: bool = False) -> PhaseOracle:
    """exp(±i·time·EY) for the plan's time, as one phase for each band and sign of Y."""
    flag, grid = loader.index_qubits, loader.index_qubits + plan.ancillas
    wires = [*range(flag), *range(grid, grid + loader.grid_qubits), *range(flag, grid)]
    gates = (_band_gate(loader, band, sign, backward) for band in plan.bands for sign in (1, -1))
    bands = tuple((gate, wires[: gate.num_qubits]) for gate in gates)
    return PhaseOracle(loader.index_qubits, plan.ancillas, loader.grid_qubits, bands)


def _band_gate(loader: Loader, band: Band, sign: int, backward: bool) -> Reused:
    load = loader.mirror if isinstance(band.amplification, EvenGrover) else loader.load
    marked = load(sign, band.low, band.high, band.last)
    if band.amplification:
        marked = band.amplification(marked)
    time = band.conversion.time * (-sign if backward else sign)
    gate = replace(band.conversion, time=time).gate(marked, "band")
    gate.label = f"{'+' if sign > 0 else '-'}[{band.low:.4g}, {band.high:.4g})"
    return gate


def reflection_steps(time: float, error: float) -> int:
    """The steps of size s after which the reflection operator is within `error` of the phase.

    The state strays from |p> by s. To leading order the phase is off by time·s²·(μ/4 + μ³/12),
    for μ = EY ≤ 3. Each is held to a third of the error, so the cost grows faster than time.
    """
    drift = CHEBYSHEV_OFFSET / 4 + CHEBYSHEV_OFFSET**3 / 12
    return math.ceil(time * max(3 / error, math.sqrt(3 * drift * time / error)))


def reflection_oracle(loader: Loader, time: float, steps: int) -> PhaseOracle:
    """exp(i·time·EY) as a power of the operator of Kothari and O'Donnell, with no ancilla."""
    response = Shaped(loader.deviation, Arctan(time / max(steps, 1) / (loader.unit or 1)))
    index, qubits = range(loader.index_qubits), range(loader.index_qubits + loader.grid_qubits)
    phase = OraclePhase(loader.oracle, len(index), loader.grid_qubits, response)
    power = Reused("G", len(qubits), [(phase, qubits), (loader.index, index)], steps)
    parts = (loader.index.prepare, index), (power, qubits), (loader.index.unprepare, index)
    return PhaseOracle(len(index), 0, loader.grid_qubits, parts if steps else ())
