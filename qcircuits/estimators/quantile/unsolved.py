"""Signal processing with every gate in place but its angles, which take long to solve."""

from dataclasses import dataclass, replace

from qiskit.circuit.library import RZGate, UGate, XGate

from qcircuits.arithmetic.block import Part
from qcircuits.circuits.amplification import Linear
from qcircuits.circuits.bands import Band, BandPlan
from qcircuits.circuits.conversion import Conversion
from qcircuits.circuits.marked import Marked, Reused

ANY_TURN, ANY_OFFSET = UGate(1, 1, 1), RZGate(1)


def unsolved(plan: BandPlan) -> BandPlan:
    def blank(band: Band) -> Band:
        linear = band.amplification
        if isinstance(linear, Linear):
            band = replace(band, amplification=_Linear(linear.gain, linear.tolerance))
        return replace(band, conversion=_Conversion(**vars(band.conversion)))

    return BandPlan(tuple(map(blank, plan.bands)))


@dataclass(frozen=True)
class _Linear(Linear):
    def __call__(self, marked: Marked) -> Marked:
        flag = marked.num_qubits
        parts = [*_around(marked, self.degree), (XGate(), [flag])]
        return Marked(Reused("amplify", flag + 1, parts), flag, (*marked.work, flag))


@dataclass(frozen=True)
class _Conversion(Conversion):
    def gate(self, marked: Marked, name: str = "to_phase") -> Reused:
        body = _around(marked, self.uses // self.segments)
        return Reused(name, marked.num_qubits + 1, body, self.segments)


def _around(marked: Marked, degree: int) -> list[Part]:
    """The parts of `Phases.around`, with its equal pairs of steps as one repeat."""
    signal, qubits = [marked.num_qubits], range(marked.num_qubits + 1)
    there, back = (
        [*marked.half_step(signal[0], backward=backward), (ANY_TURN, signal)]
        for backward in (False, True)
    )
    pairs = Reused("steps", len(qubits), [*there, *back], degree // 2)
    return [(ANY_OFFSET, signal), (ANY_TURN, signal), (pairs, qubits), *there * (degree % 2)]
