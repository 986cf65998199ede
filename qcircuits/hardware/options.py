"""What a user can ask of a noisy backend."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from os import PathLike
from typing import Any

from qcircuits.execution.primitive import SHOTS
from qcircuits.hardware.errors import from_extra
from qcircuits.validation import check_choice, check_count, check_non_negative, check_positive

SEQUENCES = "XX", "XpXm", "XY4"
UNPRICED = "it changes a job's shots in a way that the preflight cannot price"
REFUSED = {  # sampler options, and why
    "max_execution_time": "each job's limit comes from the budget, so set `max_qpu_seconds`",
    "environment.max_execution_time": "each job's limit comes from `max_qpu_seconds`",
    "environment.private": "a private result can be read only once, so a crash would cost it",
    "default_shots": "set `shots` instead",
    "twirling.num_randomizations": UNPRICED,
    "twirling.shots_per_randomization": UNPRICED,
    "execution.meas_type": "the journal holds bits only",
    "experimental": "its cost is unknown",
    "simulator": "it is for IBM's local mode, so give an AerSimulator as the backend",
}
TWIRLS = "twirling.enable_gates", "twirling.enable_measure"
LABELS = "environment.job_tags", "environment.log_level"  # they change no shot


@dataclass(frozen=True, eq=False, kw_only=True)
class Options:
    confirm: bool = False
    """Allow submissions to a real device."""
    max_qpu_seconds: float | None = None
    """The budget of the whole run. Default: 60 on a real device, none on a model."""
    force: bool = False
    """Run circuits that are expected to return noise."""
    shots: int = SHOTS
    """The shots that each readout combines. All of them are charged as queries."""
    truncation_error: float = 0.2
    """The most, in radians, that dropped Walsh terms may add up to in one circuit."""
    initial_layout: Sequence[int] | None = None
    """The device's qubit for each of a circuit's. A narrower circuit takes the first ones."""
    optimization_level: int | None = None
    """Qiskit's, from 0 to 3. Default: 2, or 1 for a circuit that already fits a line of qubits."""
    decoupling: bool | str = False
    """Dynamical decoupling: True, or one of the sequences "XX", "XpXm" and "XY4"."""
    twirling: bool = False
    """Twirl gates and measurements."""
    sampler_options: Any = None
    """Those of IBM's Sampler, as a nested dictionary or a SamplerOptions."""
    fractional: bool = False
    """Use the device's two-qubit rotation by any angle, which can stand for two CZ gates."""
    drift: float = 0.0
    """For a model: radians of unwanted Z rotation on both qubits of every two-qubit gate."""
    mode: str = "job"
    """"job", "batch" or "session"."""
    wait: bool = True
    """If false, raise JobPendingError at the first job that is not finished."""
    journal: str | PathLike[str] | None = None
    """Default: $QLANGEVIN_JOURNAL, or jobs.sqlite in the user's data directory."""
    label: str = ""
    """Names the run in the journal. Jobs with one label share one budget."""

    def __post_init__(self) -> None:
        for name in ("confirm", "force", "twirling", "fractional", "wait"):
            if not isinstance(getattr(self, name), bool):
                raise ValueError(f"{name} must be True or False, not {getattr(self, name)!r}")
        if not isinstance(self.decoupling, bool):
            check_choice("decoupling sequence", self.decoupling, SEQUENCES)
        if self.max_qpu_seconds is not None:
            check_positive("max_qpu_seconds", self.max_qpu_seconds)
        check_count("shots", self.shots)
        check_non_negative("truncation_error", self.truncation_error)
        if not isinstance(self.drift, Real) or not abs(self.drift) <= math.pi:
            raise ValueError(f"drift must be an angle from -π to π radians, not {self.drift!r}")
        check_choice("mode", self.mode, ["job", "batch", "session"])
        if self.mode == "session" and not self.wait:
            raise ValueError("a session is billed while it idles; wait for it, or use job mode")
        if (level := self.optimization_level) is not None and level not in range(4):
            raise ValueError(f"optimization_level must be 0, 1, 2 or 3, not {level!r}")
        if self.initial_layout is not None:
            object.__setattr__(self, "initial_layout", _checked_layout(self.initial_layout))
        _ = self.runtime_options

    @cached_property
    def runtime_options(self) -> dict[str, Any]:
        """The options of IBM's Sampler that are not at their defaults, by their dotted names."""
        own: dict[str, Any] = dict.fromkeys(TWIRLS if self.twirling else (), True)
        if self.decoupling:
            own["dynamical_decoupling.enable"] = True
        if self.decoupling not in (True, False, SEQUENCES[0]):
            own["dynamical_decoupling.sequence_type"] = self.decoupling
        return own if self.sampler_options is None else own | _checked(self.sampler_options)

    @property
    def is_twirled(self) -> bool:
        return any(self.runtime_options.get(name) for name in TWIRLS)

    @property
    def purchase(self) -> tuple[bool, bool, str]:
        """What these options change in a job, however they were spelt.

        The first releases knew only decoupling and twirling, so the text is empty for those.
        """
        rest = {name: new for name, new in self.runtime_options.items() if name not in LABELS}
        is_decoupled = bool(rest.pop("dynamical_decoupling.enable", False))
        if is_twirled := all(rest.get(name) for name in TWIRLS):
            rest = {name: new for name, new in rest.items() if name not in TWIRLS}
        rest |= {name: getattr(self, name) for name in ("initial_layout", "optimization_level")}
        given = sorted((name, new) for name, new in rest.items() if new is not None)
        return is_decoupled, is_twirled, "fractional" * self.fractional + repr(given) * bool(given)


def _checked_layout(layout: Any) -> tuple[int, ...]:
    if isinstance(layout, str | Mapping) or not hasattr(layout, "__iter__"):
        raise ValueError(f"initial_layout must be a list of the device's qubits, not {layout!r}")
    qubits = tuple(check_count("a qubit of `initial_layout`", qubit, least=0) for qubit in layout)
    if not qubits or len(set(qubits)) < len(qubits):
        raise ValueError(f"initial_layout must list different qubits, not {list(qubits)}")
    return qubits


def _checked(given: Any) -> dict[str, Any]:
    kind = from_extra("qiskit_ibm_runtime.options_models.sampler").SamplerOptions
    try:
        options = given if isinstance(given, kind) else kind(**given)
    except (TypeError, ValueError) as error:
        found: list[Any] = getattr(error, "errors", list)()
        causes = (f"{'.'.join(map(str, each['loc']))}: {each['msg']}" for each in found)
        cause = "; ".join(causes) or "give a dictionary or a SamplerOptions"
        raise ValueError(f"IBM's Sampler does not take these options ({cause})") from None
    chosen = dict(_dotted(options.model_dump(exclude_defaults=True)))
    for name in chosen:
        if reason := REFUSED.get(name) or REFUSED.get(name.partition(".")[0]):
            raise ValueError(f"the sampler option {name} is refused: {reason}")
    return chosen


def _dotted(nested: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in nested.items():
        if isinstance(value, Mapping):
            yield from _dotted(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
