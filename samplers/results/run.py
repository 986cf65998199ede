"""What a run returns."""

import platform
from dataclasses import asdict, dataclass, field, fields
from functools import cache
from importlib import import_module
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from qcircuits.arrays import Array, IntArray
from qcircuits.execution.ledger import Charged, Ledger
from qcircuits.execution.limits import Limits
from samplers.costs.baselines import Cheapest
from samplers.diagnostics.summary import summarise
from samplers.results.display import Summary, paragraphs
from samplers.results.files import PathName, check_output
from samplers.results.netcdf import RESULT_SUFFIXES, Record, read_result, run_groups, write_result
from samplers.schedules.schedule import Schedule
from samplers.targets.nonsmooth import Nonsmooth
from samplers.targets.target import Target

if TYPE_CHECKING:
    from matplotlib.figure import Figure

T = TypeVar("T", Ledger, Limits, Schedule, "Run")


@cache
def installed_versions() -> dict[str, str]:
    packages = "qlangevin", "qiskit", "qiskit-aer", "numpy", "scipy"
    return {name: version(name) for name in packages} | {"python": platform.python_version()}


@dataclass(frozen=True, eq=False, repr=False)
class Run(Charged):
    """Draws, and what they cost.

    >>> from samplers import gaussian, sample
    >>> run = sample(gaussian([3.0], size=10), "exact-lmc", draws=1000, chains=2, warmup=0, seed=0)
    >>> run.draws.shape, run.queries
    ((2, 1000, 1), 20000)
    >>> round(run.summary()[0].mean)
    3
    """

    draws: Array
    """(chain, draw, dim), in the user's units."""
    names: tuple[str, ...]
    cumulative_queries: IntArray
    """(chain, draw): what the chain had spent by that draw, warm-up included."""
    ledger: Ledger
    setup_queries: int
    """Whitening, mode finding and constants. They are not part of `queries`."""
    classical_queries: int | None
    """What the classical version spends on as many chains and draws, or None if it is unpriced."""
    algorithm: str
    schedule: Schedule
    backend: str
    seed: int
    limits: Limits
    backend_options: dict[str, float] = field(default_factory=dict)
    """A noisy backend's shots and error suppression."""
    metadata: dict[str, str] = field(default_factory=dict)
    """The caller's own notes. The command records its data file, response and model here."""
    versions: dict[str, str] = field(default_factory=lambda: dict(installed_versions()))
    fingerprint: str = ""
    """A hash of the target, taken when the run has an `out` to be resumed from."""
    form: str = "fused"
    warnings: tuple[str, ...] = ()
    """What the run's checks found. Each was also issued as an `AccuracyWarning`."""
    sd_bias: float | None = None
    """The share by which the sds are too wide, as the virial measures it."""
    sd_bias_error: float | None = None
    """Its standard error. Both are None if the run is too short to tell."""
    step_bias: float | None = None
    """The share by which this step size widens the sd of a Gaussian."""
    cheapest_classical: Cheapest | None = None
    """The `algorithm` and predicted `queries` of the cheapest classical sampler that is known."""
    stats: dict[str, Any] = field(default_factory=dict)
    """What the kernel measured at each draw, by name, as (chain, draw). NaN if it did not say."""
    own_parts: dict[str, str] = field(default_factory=dict)
    """The class and attributes of your own "estimator", "gradient" or "kernel"."""

    @property
    def complete(self) -> bool:
        """False if the run was interrupted before it had kept `schedule.draws` a chain."""
        return bool(self.draws.shape[1] == self.schedule.draws)

    @property
    def title(self) -> str:
        chains, draws, _ = self.draws.shape
        place = f" on {self.backend}" if self.circuits else ""
        return f"{self.algorithm}{place}: {chains} × {draws:,} draws"

    @property
    def bias_note(self) -> str:
        """The two figures of the sds' bias, in words."""
        parts = []
        if self.sd_bias is not None:
            parts.append(f"{self.sd_bias:+.1%} ± {self.sd_bias_error:.1%} by the virial")
        if self.step_bias:
            parts.append(f"this step size adds {self.step_bias:.1%} to a Gaussian's")
        return f"Bias of the sds: {'; '.join(parts)}." if parts else ""

    def __repr__(self) -> str:
        doubts = f", warnings={len(self.warnings)}" if self.warnings else ""
        return f"Run({self.title}, dim={len(self.names)}, queries={self.queries:,}{doubts})"

    def _repr_html_(self) -> str:
        cost = f"{self.queries:,} queries in {self.circuits:,} circuits. {self.bias_note}"
        doubts = (f"Warning: {message}" for message in self.warnings)
        table = self.summary()._repr_html_()
        return f"<div>{paragraphs([self.title])}{table}{paragraphs([cost, *doubts])}</div>"

    def summary(self) -> Summary:
        """Each parameter's mean, sd, 95% interval, bulk ESS and rank-normalised split R-hat."""
        columns = zip(self.names, np.moveaxis(self.draws, -1, 0), strict=True)
        return Summary(summarise(*column, self.schedule.superchains) for column in columns)

    def distance(self, target: Target | Nonsmooth, metric: str = "w2") -> float:
        """From all the draws to `target`: in Wasserstein distance, or as `metric="kl"`.

        The target needs a `potential`, and must be Gaussian or have one or two coordinates. W2 is
        in the user's units. In one dimension it pairs the draws with the target's quantiles. In
        more it is a lower bound, from the marginals and the moments. KL takes a Gaussian target,
        and is that of the Gaussian fitted to the draws, which is a lower bound too.

        Draws are a finite sample, so even exact ones lie about sd·√(d·(d + 8)/(4·ESS)) away.

        >>> from samplers import gaussian, sample
        >>> run = sample(gaussian([3.0]), "exact-hmc", seed=0)
        >>> round(run.distance(gaussian([5.0]))), round(run.distance(gaussian([5.0]), "kl"))
        (2, 2)
        """
        from samplers.results.distance import distance

        return distance(self.draws, target, metric)

    def to_arviz(self) -> Any:
        """The run as ArviZ holds one: an InferenceData for ArviZ 0.x, and otherwise a DataTree."""
        import xarray as xr

        groups = run_groups(self.draws, self.cumulative_queries, self.stats, self._record())
        if _has_old_arviz():
            return import_module("arviz").InferenceData(**groups)
        return xr.DataTree.from_dict(groups)

    def save(self, path: PathName, *, overwrite: bool = False) -> None:
        """Write a netCDF file that ArviZ and `samplers.load` open."""
        path = check_output(path, RESULT_SUFFIXES, overwrite)
        write_result(path, self.draws, self.cumulative_queries, self.stats, self._record())

    def _record(self) -> Record:
        return {
            name: asdict(value) if isinstance(value, Ledger | Limits | Schedule) else value
            for name, value in vars(self).items()
            if not isinstance(value, np.ndarray) and name != "stats"
        }

    def plot(
        self,
        path: PathName | None = None,
        *,
        target: Target | Nonsmooth | None = None,
        overwrite: bool = False,
    ) -> "Figure":
        """Traces, marginals and error against queries, saved if there is a .png, .pdf or .svg path.

        Given the `target`, they are held against its true density where that can be computed.

        >>> from samplers import gaussian, sample
        >>> target = gaussian([3.0])
        >>> len(sample(target, "exact-lmc", draws=50, seed=0).plot(target=target).axes)
        3
        """
        from samplers.results.figure import draw_run, save_figure
        from samplers.results.truth import true_marginals

        if not self.draws.size:
            raise ValueError("the run stopped in its warm-up, so it has no draws to plot")
        truth = None if target is None else true_marginals(target, self.draws)
        backend = f" on {self.backend}" if self.circuits else ""
        title = f"{self.algorithm}{backend}, {self.schedule.name} schedule, seed {self.seed}"
        figure = draw_run(self.draws, self.cumulative_queries, self.names, truth, title)
        if path is not None:
            save_figure(figure, path, overwrite)
        return figure


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a run. `run` holds the draws so far."""

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self.run = run

    def __str__(self) -> str:
        return f"stopped after {self.run.draws.shape[1]:,} of {self.run.schedule.draws:,} draws"


class UnsavedError(OSError):
    """A run's file could not be written. `run` holds its draws."""

    def __init__(self, message: str, run: Run) -> None:
        super().__init__(message)
        self.run = run

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.run), vars(self)


def load(path: PathName) -> Run:
    """The run that `Run.save`, `out=` or `--out` wrote.

    >>> import tempfile
    >>> from samplers import gaussian, sample
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     sample(gaussian([0.0]), "exact-lmc", draws=5, seed=7).save(Path(folder, "run.nc"))
    ...     load(Path(folder, "run.nc")).seed
    7
    """
    draws, queries, stats, record = read_result(Path(path).expanduser())
    parts: Record = {"draws": draws, "cumulative_queries": queries, "stats": stats}
    parts |= {name: tuple(record.get(name, ())) for name in ("names", "warnings")}
    parts["ledger"] = _build(Ledger, record["ledger"])
    parts["schedule"] = _build(Schedule, record["schedule"])
    parts["limits"] = _build(Limits, record["limits"])
    return _build(Run, record | parts)


def _build(kind: type[T], stored: Record) -> T:
    """A format version may gain fields: unknown ones are skipped, and absent ones default."""
    return kind(**{each.name: stored[each.name] for each in fields(kind) if each.name in stored})


def _has_old_arviz() -> bool:
    try:
        return version("arviz").startswith("0.")
    except PackageNotFoundError:
        return False
