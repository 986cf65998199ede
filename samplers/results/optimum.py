"""What an optimiser returns."""

from dataclasses import dataclass

from qcircuits.arrays import Array
from qcircuits.execution.ledger import Charged, Ledger
from samplers.results.display import _html_row, paragraphs


@dataclass(frozen=True, eq=False, repr=False)
class Optimum(Charged):
    """The best point found, whether the search had converged, and what it cost."""

    point: Array
    """In the user's units."""
    value: float | None
    """f at the point, or None for a finite sum that gives gradients only."""
    names: tuple[str, ...]
    ledger: Ledger
    """The values that chose the point are among its classical queries."""
    setup_queries: int
    beta: float
    algorithm: str
    backend: str
    seed: int
    schedule: str = "practical"
    converged: bool = False
    """The chains settled within the accuracy of the bottom of their wells."""
    gap: float | None = None
    """How far above that bottom f may be, by the chains' gradients; None if they saw no bottom."""
    steps: int = 0
    """Of each chain."""
    max_steps: int = 0
    warnings: tuple[str, ...] = ()

    @property
    def outcome(self) -> str:
        """Why the search ended, as a sentence."""
        steps = f"{self.steps:,} of at most {self.max_steps:,} steps"
        if not self.converged:
            return f"Not converged after {steps}."
        return f"Converged after {steps}: f is within about {self.gap:.2g} of a local minimum."

    def __repr__(self) -> str:
        value = "None" if self.value is None else f"{self.value:.6g}"
        shown = [f"{x:.6g}" for x in self.point[:4]] + ["..."] * (len(self.point) > 4)
        doubts = f", warnings={len(self.warnings)}" if self.warnings else ""
        return (
            f"Optimum(point=[{', '.join(shown)}], value={value}, converged={self.converged}, "
            f"queries={self.queries:,}{doubts})"
        )

    def _repr_html_(self) -> str:
        rows = [(name, f"{x:.6g}") for name, x in zip(self.names, self.point, strict=True)]
        head, body = _html_row("th", ["parameter", "value"]), (_html_row("td", r) for r in rows)
        value = "" if self.value is None else f"f = {self.value:.6g}. "
        cost = f"{self.algorithm} took {self.queries:,} queries in {self.circuits:,} circuits."
        lines = [value + self.outcome, cost, *(f"Warning: {each}" for each in self.warnings)]
        table = f"<table><thead>{head}</thead><tbody>{''.join(body)}</tbody></table>"
        return f"<div>{table}{paragraphs(lines)}</div>"
