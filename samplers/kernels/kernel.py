"""What a kernel is."""

from collections.abc import Callable, Generator
from typing import Any, Protocol

import numpy as np

from qcircuits.arrays import Array

Pending = Generator[Any, Any, Array]
"""An array that may have to wait for something. Kernels pass the waiting on untouched."""
GradientAt = Callable[[Array], Pending]


class Kernel(Protocol):
    def __call__(self, x: Array, gradient: GradientAt, rng: np.random.Generator) -> Pending:
        """The next position."""
