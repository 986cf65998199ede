"""Compute, a gate that does not depend on the data, uncompute: as one gate without registers.

A sandwich acts on index qubits (low) and grid qubits (high). Its oracle is addressed by the index
alone or by both. Its `response` is the middle gate: it maps values (G or 1, M, dim) to an array
(G, M), where G runs over the grid's basis states. The fused gate applies it to the oracle's
table; the explicit form applies it to every word that the value registers can hold; the arithmetic
form computes it, if it is one of those that `responses` describes.
"""

import copy
from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit

from qcircuits.arithmetic.block import Block, assemble
from qcircuits.arrays import Array, ComplexArray
from qcircuits.circuits.gates import Composite, DiagonalBlock, Multiplexer
from qcircuits.circuits.responses import Linear, Shaped
from qcircuits.circuits.workspace import Scoped, Workspace
from qcircuits.oracles.lookup import Oracle, query_label
from qcircuits.oracles.tally import tallied

Response = Callable[[Array], NDArray[Any]]


class Sandwich(Block):
    """What the fused gates share. Each stands for two oracle calls."""

    middle_gate: Callable[[NDArray[Any]], Block]
    symbol: str
    target_qubits: int

    def __init__(
        self, oracle: Oracle, index_qubits: int, grid_qubits: int, response: Response
    ) -> None:
        self.queries = 2 * oracle.cost
        width = index_qubits + grid_qubits + self.target_qubits
        Block.__init__(self, f"oracle_{self.symbol}", width, query_label(self.symbol, self.queries))
        self.oracle = oracle
        self.index_qubits = index_qubits
        self.response = response
        self.inverted = False

    def _define(self) -> None:
        body = assemble(QuantumCircuit(self.num_qubits), self.parts())
        self.definition = tallied(body, self.queries or 0)

    def _respond(self, values: Array) -> NDArray[Any]:
        return self.response(values).ravel()

    def _respond_to_table(self) -> NDArray[Any]:
        return self._respond(self.oracle.table.reshape(-1, 2**self.index_qubits, self.oracle.dim))

    @property
    def extra_qubits(self) -> int:
        """The value and work qubits that the explicit form adds."""
        return int(self.oracle.call.num_qubits) - self.oracle.address_qubits

    def explicit(self) -> Scoped:
        """The same action with the oracle written out on more qubits, which return to zero."""
        space, encoding, dim = Workspace(self.num_qubits), self.oracle.encoding, self.oracle.dim
        values = space.query(self.oracle)
        assert encoding is not None
        every_value = encoding.unpack(np.arange(2 ** len(values)), dim)
        middle = type(self).middle_gate(self._respond(every_value[None]))
        return space.around([(middle, [*values, *space.own[self.index_qubits :]])], self.symbol)

    def written(self, error: float) -> Composite:
        """The same again, to within `error`, with arithmetic for the middle gate."""
        if not isinstance(self.response, Shaped | Linear):
            raise ValueError('this method has no arithmetic form; use `form="fused"`')
        box = self.response.written(Workspace(self.num_qubits), self.oracle, error)
        return box.inverse() if self.inverted else box

    def inverse(self, annotated: bool = False) -> Self:
        inverse = copy.copy(self)
        inverse.inverted = not self.inverted
        for cached in ("entries", "angles", "matrices"):
            inverse.__dict__.pop(cached, None)
        inverse.definition = None
        return inverse


class OraclePhase(Sandwich, DiagonalBlock):
    """|i>|u> -> response(X)[u]·|i>|u>, where X is the oracle's value and |response| = 1."""

    middle_gate, symbol, target_qubits = DiagonalBlock, "phase", 0

    def _respond(self, values: Array) -> NDArray[Any]:
        entries = super()._respond(values)
        return entries.conj() if self.inverted else entries

    @cached_property
    def entries(self) -> ComplexArray:  # type: ignore[override]
        return self._respond_to_table()


class OracleRotation(Sandwich, Multiplexer):
    """RY(response(X)[u]) on one more qubit, which comes after the grid."""

    middle_gate, symbol, target_qubits = Multiplexer, "rotation", 1

    def _respond(self, values: Array) -> NDArray[Any]:
        angles = super()._respond(values)
        return -angles if self.inverted else angles

    @cached_property
    def angles(self) -> Array:  # type: ignore[override]
        return self._respond_to_table()
