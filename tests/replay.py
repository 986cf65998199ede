"""Recording a computation, and running it again with other shots or another oracle."""

from collections import defaultdict
from copy import deepcopy

import numpy as np

from qcircuits.execution.executor import Capabilities
from qcircuits.hardware.backends import resolve_backend
from qcircuits.oracles.random_variable import RandomVariable
from samplers.gradients.terms import OverTerms


class Tape:
    """A backend that keeps its shots. Once rewound, it gives them again and reads no circuit."""

    name = "tape"

    def __init__(self, backend="blocks"):
        self.source, self.rounds, self.playing = resolve_backend(backend), [], None
        vars(self).update(vars(Capabilities.of(self.source)))

    def rewind(self):
        self.playing = iter(self.rounds)

    def run(self, tasks):
        if self.playing is None:
            self.rounds.append(self.source.run(tasks))
            return deepcopy(self.rounds[-1])
        shots = next(self.playing, None)
        assert shots is not None, "the replay moved: it asks for more circuits"
        return deepcopy(shots)


class OneCellUp(Tape):
    """A backend that adds 1 to the reading of each register, and leaves the herald as it is."""

    def run(self, tasks):
        return [
            _one_cell_up(task.circuit, shots)
            for task, shots in zip(tasks, super().run(tasks), strict=True)
        ]


def _one_cell_up(circuit, shots):
    first = 0
    for register in circuit.qregs:
        if register.name.startswith(("grid", "count", "readout")):
            cells = shots >> first & 2**register.size - 1
            shots = shots + ((cells + 1) % 2**register.size - cells << first)
            first += register.size
    assert first, "the circuit has no register that is read out"
    return shots


class Witness:
    """Counts the values that are read classically. Once rewound, it changes all the others.

    A call for a whole table simulates the oracle, so of that only the rows drawn as samples are
    read. Any other call is read in full, and so is a finite sum's full gradient.
    """

    def __init__(self, monkeypatch):
        self.read = self.tables = self.changed = 0
        self.drawn, self.is_replay, self.is_full_pass = defaultdict(set), False, False
        draw, full_gradient = RandomVariable.draw, OverTerms.full_gradient

        def watched_draw(variable, count, rng):
            rows = deepcopy(rng).choice(variable.size, count, p=variable.weights)
            self.drawn[self.tables - 1].update(rows.tolist())
            self.read += count * variable.cost
            return draw(variable, count, rng)

        def watched_full_gradient(*arguments):
            self.is_full_pass = True
            gradient = full_gradient(*arguments)
            self.is_full_pass = False
            return gradient

        monkeypatch.setattr(RandomVariable, "draw", watched_draw)
        monkeypatch.setattr(OverTerms, "full_gradient", watched_full_gradient)

    def rewind(self):
        self.read, self.tables, self.is_replay = 0, 0, True

    def table(self, values):
        """Rows (n, d), of which the replay keeps those that were drawn."""
        self.tables += 1
        if not self.is_replay:
            return values
        is_unpaid = ~np.isin(np.arange(len(values)), list(self.drawn[self.tables - 1]))
        self.changed += is_unpaid.sum()
        change = np.random.default_rng(self.tables).uniform(0.1, 0.5, values.shape)
        return values + change * is_unpaid[:, None]

    def gradients(self, terms, size):
        def watched(x, indices):
            if _is_every(indices, size) and not self.is_full_pass:
                return self.table(terms(x, indices))
            self.read += len(indices)
            return terms(x, indices)

        return watched

    def noisy(self, f, num_seeds):
        def watched(points, seeds):
            if _is_every(seeds, num_seeds) and not self.is_full_pass:
                return self._tilted(f(points, seeds), points)
            self.read += len(points) * len(seeds)
            return f(points, seeds)

        return watched

    def exact(self, f):
        def watched(points):
            if len(points) >= 8 and len(points).bit_count() == 1:  # a grid
                return self._tilted(f(points)[:, None], points)[:, 0]
            self.read += len(points)
            return f(points)

        return watched

    def _tilted(self, values, points):
        """The values (m, s) of functions with other gradients."""
        return values + points @ self.table(np.zeros((values.shape[1], points.shape[1]))).T


def _is_every(indices, size):
    return np.array_equal(indices, np.arange(size))
