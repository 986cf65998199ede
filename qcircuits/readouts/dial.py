"""From a grid's cells to the user's units."""

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr, bdtrc

from qcircuits.arrays import Array
from qcircuits.circuits.grid import Grid
from qcircuits.errors import RunError

PERIOD = 8  # cells; a window's peak is narrow against it, and wide against one cell
IDEAL_SHARE = 0.8  # of shots within a cell of the peak, under any window
CHANCE = 1e-5  # of taking a peak for noise, or the reverse: rare even over thousands of readings
SHOT_VARIANCE = 0.36  # cells²; the most under a sine or Hann window
LINEAR_REACH = 4  # sigmas from the centre, past which arctan bends a reading beyond repair


@dataclass(frozen=True, eq=False)
class Dial:
    """The cell k of a register stands for origin + cell·k."""

    grid: Grid
    origin: Array
    cell: float
    sigma: float = np.inf
    """Where the phase is 2·arctan(y/2σ) in place of y/σ, far readings fall short."""
    slack: float = 0.0
    """The cells by which curvature and rounding can move the peak."""

    def value(self, cells: Array) -> Array:
        """What signed readings, (..., dim), stand for."""
        offset = reading = self.cell * cells
        for _ in range(20):
            far = np.linalg.norm(offset / self.sigma, axis=-1, keepdims=True).clip(max=LINEAR_REACH)
            squares = (far * self.grid.axis / 2) ** 2
            shortfall = squares / (1 + squares) @ self.grid.amplitudes**2
            offset = reading / (1 - shortfall[..., None])
        value: Array = self.origin + offset
        return value

    def ticks(self, coordinate: int, shift: float = 0) -> Array:
        """The value of each cell of one register, from the lowest up, moved by `shift` cells."""
        cells = np.arange(self.grid.size) - self.grid.size // 2 + shift
        return self.value(np.outer(cells, np.eye(self.grid.dim)[coordinate]))[:, coordinate]

    def heralded(self, shots: Array) -> Array:
        """The shots whose herald holds, with an axis for each coordinate, lowest value first."""
        kept = shots[: 2**self.grid.num_qubits].reshape((self.grid.size,) * self.grid.dim)
        return np.fft.fftshift(kept.T)

    def read(self, shots: Array) -> Array:
        """The value at the peak of the shots of each outcome."""
        kept = self.heralded(shots)
        if not kept.any():
            raise RunError(
                f"none of the {shots.sum():,.0f} shots returned the index register to zero, where "
                "most should: take more shots, declare a larger sigma, or use a less noisy backend"
            )
        peaks = np.array([self._peak(marginal(kept, j)) for j in range(kept.ndim)])
        return self.value(self.grid.signed(peaks - self.grid.size // 2))

    def variance(self, shots: Array) -> Array:
        """Of each coordinate of that value, from the scatter of the shots, or else the ideal."""
        kept, size = self.heralded(shots), self.grid.size
        # A uniform window's tails fall as 1/k², so its variance grows with the grid.
        ideal = size / 4 if self.grid.window == "uniform" else SHOT_VARIANCE
        variances, angle = [], 2 * np.pi / min(PERIOD, size)
        for shares in (marginal(kept, j) / kept.sum() for j in range(kept.ndim)):
            turns = angle * (np.arange(size) - self._peak(shares * kept.sum()))
            variances.append(shares @ np.sin(turns) ** 2 / (angle * (shares @ np.cos(turns))) ** 2)
        return np.maximum(variances, ideal) * (self.cell**2 / float(kept.sum()))

    def near_peak(self, shots: Array) -> float:
        """The shots in the best three cells of a register, on average over the registers."""
        kept = self.heralded(shots)
        return float(np.mean([_in_threes(marginal(kept, j)).max() for j in range(kept.ndim)]))

    def _peak(self, shots: Array) -> float:
        near = _in_threes(shots)
        top = int(np.argmax(near + shots))
        _check_peaked(round(near[top]), round(shots.sum()), len(shots))
        if self.grid.window == "uniform":  # its tails would pull an average by a fifth of a cell
            return top
        # An average round a circle reads between cells, and uniform noise cancels in it.
        angle = 2 * np.pi / min(PERIOD, len(shots))
        turns = np.exp(1j * angle * (np.arange(len(shots)) - top))
        return top + float(np.angle(shots @ turns)) / angle


def marginal(shots: Array, coordinate: int) -> Array:
    sums: Array = np.moveaxis(shots, coordinate, 0).reshape(shots.shape[coordinate], -1).sum(axis=1)
    return sums


def _in_threes(shots: Array) -> Array:
    return shots + np.roll(shots, 1) + np.roll(shots, -1)


def _check_peaked(near: int, shots: int, cells: int) -> None:
    """Refuse shots that are too spread for an ideal circuit, and no sharper than noise."""
    ideal = IDEAL_SHARE if cells > 4 else 0.9  # three of four cells hold 0.75 of pure noise
    if bdtr(near, shots, ideal) < CHANCE and cells * bdtrc(near - 1, shots, 3 / cells) > CHANCE:
        raise RunError(
            f"the histogram has no peak: its best three cells of {cells} hold {near:,} of "
            f"{shots:,} shots. Use a less noisy backend or a smaller circuit, and check the "
            "declared bounds"
        )
