"""How an oracle's values become a number Y for each state of the grid.

Each description gives Y twice: from an array of values, and as gates on value registers.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from qcircuits.arithmetic.adders import Add, Load
from qcircuits.arithmetic.block import Wires
from qcircuits.arithmetic.lookup import UnaryLookup
from qcircuits.arithmetic.routine import signed_bits
from qcircuits.arithmetic.vectors import Projection, Tilt
from qcircuits.arrays import Array
from qcircuits.circuits.grid import Grid
from qcircuits.circuits.states import Reflection
from qcircuits.circuits.workspace import Workspace
from qcircuits.oracles.fixed_point import FixedPoint
from qcircuits.oracles.lookup import Oracle, PlannedFixedPoint, Table

CENTRE_SIGMAS = 64  # allowed between a centre and the values; a grid spans far fewer


@dataclass(frozen=True)
class Precision:
    """What a function needs of the register that holds Y, all in the units of Y."""

    unit: float
    """The function's own scale. No plan works unless the values' sigma is below π times this."""
    tolerance: float
    """Of each of two roundings: the values', if they have no encoding, and the centre's."""
    resolution: float
    span: float
    """A number that the register must be able to hold."""


@dataclass(frozen=True)
class Register:
    """Y, as a signed multiple of `step`."""

    wires: Wires
    step: float


@dataclass(frozen=True, eq=False)
class Deviation(ABC):
    index: Reflection
    """About the state that weights the oracle's addresses."""
    centre: Array

    @abstractmethod
    def __call__(self, values: Array) -> Array:
        """From values (G or 1, M, dim) to Y (G, M). A `Projected` takes a batch of both too."""

    @abstractmethod
    def subtract(
        self, space: Workspace, values: Wires, encoding: FixedPoint, precision: Precision
    ) -> Register:
        """Compute Y from value registers. The grid is on the wires that follow the index."""

    @property
    def _gain(self) -> float:
        """The most that Y moves when each value moves by 1."""
        return 1

    def _length(self) -> float:
        """The largest value, if no coordinate of X is above 1."""
        return 1

    def _offset(self) -> Array:
        """The values (G or 1, 1, dim) at which Y is 0."""
        return -self(np.zeros((1, 1, 1)))[..., None]

    def compute(self, space: Workspace, oracle: Oracle, precision: Precision) -> Register:
        """Call the oracle and compute Y, in a register no finer than `precision` asks."""
        deviation = self
        if oracle.encoding is None:
            assert isinstance(oracle, Table)
            deviation, oracle = self._encode(oracle, precision)
        assert oracle.encoding is not None
        return deviation.subtract(space, space.query(oracle), oracle.encoding, precision)

    def _encode(self, table: Table, precision: Precision) -> tuple[Self, Oracle]:
        """Choose the oracle's format from the declared sigma alone, never from its values.

        An outcome of probability p lies within sigma/√p of the mean. High digits that all values
        share with the centre are known, so the register counts from an origin that holds them.
        """
        reach = math.pi * precision.unit * (2 / self.index.least_amplitude + CENTRE_SIGMAS)
        origin = reach * np.rint(self.centre / reach)
        step = 2 * precision.tolerance / self._gain
        bits = signed_bits(math.ceil(1.5 * reach * self._length() / step))
        encoding = PlannedFixedPoint(bits, step)

        def from_origin(values: Array) -> Array:
            occurs = self.index.amplitudes[: len(values), None] > 0
            by_grid_state = values.reshape(-1, len(occurs), values.shape[1])
            offsets = by_grid_state - replace(self, centre=origin)._offset()
            moved: Array = np.where(occurs, offsets, 0).reshape(values.shape)
            if (furthest := np.abs(moved).max()) > encoding.high:
                raise ValueError(
                    f"a value lies {furthest:.3g} from the centre, and registers sized for the "
                    f"declared sigma reach {encoding.high:.3g}; declare a larger sigma, or give "
                    "an encoding"
                )
            return moved

        return replace(self, centre=self.centre - origin), table.holding(encoding, from_origin)

    def _grid_wires(self, space: Workspace, qubits: int) -> range:
        return space.own[self.index.num_qubits :][:qubits]


@dataclass(frozen=True, eq=False)
class Projected(Deviation):
    """Y = <u, X - centre>."""

    grid: Grid
    block: ClassVar[type[Projection]] = Projection
    is_odd: ClassVar[bool] = True
    """Whether Y at -u is exactly -Y at u."""

    def __call__(self, values: Array) -> Array:
        offsets = values[..., 0, :, :] - self.centre[..., None, :]
        projections: Array = self.grid.points() @ offsets.mT
        return projections

    @property
    def _gain(self) -> float:
        return self.grid.dim / 2

    def _offset(self) -> Array:
        return self.centre

    def subtract(
        self, space: Workspace, values: Wires, encoding: FixedPoint, precision: Precision
    ) -> Register:
        grid = self.grid
        finest = min(4 * precision.tolerance / grid.dim, 2 * grid.size * precision.resolution)
        shift, centre = _refined(self.centre, encoding, finest)
        step = encoding.step / 2**shift / (2 * grid.size)
        # Any centre near the values' range takes the same widths, and so the same gates.
        term_bits = 1 + max(encoding.bits + shift + 1, *map(signed_bits, centre))
        largest = max((grid.dim + 1) * grid.size << term_bits - 1, math.ceil(precision.span / step))
        shift += (grid.bits + 1) * (self.block is Tilt)
        widths = term_bits, signed_bits(largest)
        block = self.block(encoding.bits, encoding.signed, grid.bits, shift, centre, *widths)
        wires = space.compute(block, values, self._grid_wires(space, grid.num_qubits))
        return _coarsened(wires[-block.bits :], step, precision)


@dataclass(frozen=True, eq=False)
class Directional(Projected):
    """Y = value - <u, centre>, where the value at u stands for <u, X>."""

    block, is_odd = Tilt, False

    def __call__(self, values: Array) -> Array:
        return values[..., 0] - self.grid.points() @ self.centre[..., None]

    @property
    def _gain(self) -> float:
        return 1

    def _length(self) -> float:
        return self.grid.dim / 2

    _offset = Deviation._offset


@dataclass(frozen=True, eq=False)
class Shifted(Deviation):
    """Y = value - centre[g], at each state g of a grid register, which may have no qubits."""

    def __call__(self, values: Array) -> Array:
        return values[..., 0] - self.centre[:, None]

    def subtract(
        self, space: Workspace, values: Wires, encoding: FixedPoint, precision: Precision
    ) -> Register:
        finest = min(2 * precision.tolerance, precision.resolution)
        shift, centre = _refined(self.centre, encoding, finest)
        step = encoding.step / 2**shift
        span = signed_bits(math.ceil(precision.span / step))
        bits = 1 + max(encoding.bits + shift + 1, span, *map(signed_bits, centre))
        total = space.fresh(bits)
        if grid := self._grid_wires(space, len(centre).bit_length() - 1):
            table = np.array([[-word >> bit & 1 for bit in range(bits)] for word in centre], bool)
            space.compute(UnaryLookup(len(grid), len(centre), bits, table), grid, total)
        else:
            space.compute(Load(bits, -centre[0]), total)
        space.compute(Add(encoding.bits, bits - shift, encoding.signed), values, total[shift:])
        return _coarsened(total, step, precision)


def _doublings(ratio: float) -> float:
    """log₂, where rounding cannot tip an exact power of two either way."""
    return round(math.log2(ratio), 9)


def _refined(centre: Array, encoding: FixedPoint, finest: float) -> tuple[int, tuple[int, ...]]:
    """The bits to put below the values for steps of at most `finest`, and the centre in those."""
    shift = max(0, math.ceil(_doublings(encoding.step / finest)))
    return shift, tuple(round(math.ldexp(each / encoding.step, shift)) for each in centre.tolist())


def _coarsened(wires: Wires, step: float, precision: Precision) -> Register:
    dropped = max(0, math.floor(_doublings(precision.resolution / step)))
    return Register(wires[dropped:], step * 2**dropped)
