"""Classical values of a user's function or circuit, which only checks may use."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from qcircuits.arrays import Array, IntArray
from qcircuits.execution.driver import Context
from qcircuits.execution.sparse import sample_from
from qcircuits.oracles.circuit_oracle import CircuitOracle

# Uneven, so that no staircase fits them.
NODES = np.array([-0.5, -0.409, -0.293, -0.211, -0.097, 0, 0.107, 0.193, 0.311, 0.397, 0.5])
SINGLE_PRECISION = 1e-5  # relative; a sum in float32 may depend on its batch by this much


@dataclass(frozen=True, eq=False)
class Probe:
    """f around x, with a column for each seed. An exact f has the one seed 0."""

    evaluate: Callable[[Array, IntArray], Array]
    x: Array
    seeds: IntArray
    context: Context

    def at(self, offsets: Array, seeds: IntArray | None = None) -> Array:
        seeds = self.seeds if seeds is None else seeds
        self.context.ledger.checks += len(offsets) * len(seeds)
        return self.evaluate(self.x + offsets, seeds)

    def try_at(self, offsets: Array) -> Array | None:
        """None where f fails: away from the grid, it need not be defined."""
        try:
            with np.errstate(all="ignore"):
                return self.at(offsets)
        except Exception:
            return None

    def diagonal(self) -> Array:
        """A random unit vector that moves every coordinate, each by a different amount."""
        rng, dim = self.context.rng, len(self.x)
        direction: Array = np.copysign(1 + rng.random(dim), rng.random(dim) - 0.5)
        return direction / float(np.linalg.norm(direction))

    def zoom(
        self, direction: Array, places: Array, values: Array | None
    ) -> Iterator[tuple[float, float]]:
        """Magnify a line fivefold, again and again, where f lies furthest from a chord.

        Yields that gap, and the curvature that it would take.
        """
        while values is not None and (np.diff(places) != 0).all():
            gaps = np.abs(off_chord(places, values)).max(axis=1)
            low, middle, high = places[gaps.argmax() :][:3]
            yield float(gaps.max()), float(2 * gaps.max() / (middle - low) / (high - middle))
            places = (low + high) / 2 + (high - low) * NODES
            values = self.try_at(np.outer(places, direction))

    def repeatable(self, offsets: Array, tolerance: float) -> Array:
        """The values there. Refuses an f that gives others in another call or batch."""
        values = self.at(offsets)
        tolerance = max(tolerance, 1e-13 * np.abs(values).max())
        moved = self.at(offsets[:-4:-1], self.seeds[::-1])[:, ::-1] - values[:-4:-1]
        if np.abs(moved).max() <= tolerance:
            return values
        changes = self.at(offsets) - values
        if np.ptp(changes, axis=0).max() > tolerance:  # what all points share cancels in a gradient
            remedy = (
                "it ignores its seeds and draws fresh random numbers; draw all of them from "
                "np.random.default_rng(seed), for each seed"
                if len(self.seeds) > 1
                else "it is random; write it as f(points, seeds), with all its random numbers "
                "drawn from np.random.default_rng(seed), and give num_seeds and sigma"
            )
            raise ValueError(f"f gave different values in two equal calls, so {remedy}")
        if np.abs(changes).max() <= tolerance and (
            np.abs(moved).max() > SINGLE_PRECISION * np.abs(values).max()
        ):
            raise ValueError(
                "f's value at a point depends on the rest of its batch. It gets a batch of points, "
                "one a row, and must treat each alone: sum with axis=1, write points[:, 0] for "
                "x[0], and give every point the same random numbers from a seed"
            )
        return values


def circuit_values(oracle: CircuitOracle, addresses: IntArray, context: Context) -> Array:
    """The values (len(addresses), dim), from a local ideal simulation: no noise, and no job."""
    first, encoding = oracle.address_qubits, oracle.encoding
    rows: list[IntArray] = []
    while len(addresses):  # a simulation takes as many as fit
        inputs = np.zeros((oracle.plain.num_qubits, len(addresses)), dtype=np.bool_)
        inputs[:first] = addresses >> np.arange(first)[:, None] & 1
        outcomes = sample_from(oracle.plain, inputs, 1, context.rng)[first:, :, 0]
        bits = outcomes[: oracle.dim * encoding.bits].T.reshape(-1, oracle.dim, encoding.bits)
        rows.append(bits @ (1 << np.arange(encoding.bits)))
        context.ledger.checks += len(bits) * oracle.cost
        addresses = addresses[len(bits) :]
    return encoding.decode(np.vstack(rows))


def off_chord(places: Array, values: Array) -> Array:
    """How far each inner value lies from the line through its two neighbours, along axis -2."""
    share = ((places[1:-1] - places[:-2]) / (places[2:] - places[:-2]))[:, None]
    before, middle, after = values[..., :-2, :], values[..., 1:-1, :], values[..., 2:, :]
    gaps: Array = (middle - before) - share * (after - before)
    return gaps
