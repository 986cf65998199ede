"""The name under which the journal keeps a command's seed and what it has spent."""

import hashlib
import inspect
from pathlib import Path
from typing import Any

from qcircuits import Hardware
from qcircuits.hardware.ibm.journal import Journal
from qlangevin.cli.options import Command

Arguments = dict[str, Any]

PRESENTATION = "as_json", "plot", "compiled", "chip", "overwrite"
NO_EFFECT_ON_CIRCUITS = *PRESENTATION, "resume", "workers", "scheduler", "seed"
FILES = "circuit", "report"


def _unset(names: str) -> Arguments:
    return dict.fromkeys(names.split())


_PROBLEM = _unset("data response features model noise prior_sd encoding decimal named algorithm")
_TUNING = _unset("warmup step_size leapfrog_steps gain epoch gradient_rmse max_qubits max_depth")
_DEMO = {"shots": 512, "circuit": None}
_SAMPLE = {"estimator": "reflection", "schedule": "practical", "chains": 4}
FIRST_DEFAULTS: dict[str, Arguments] = {
    "sample": _PROBLEM | _TUNING | _SAMPLE | _unset("accuracy draws out"),
    "optimize": _PROBLEM | {"estimator": "reflection", "accuracy": 0.1, "chains": None},
    "verify": _unset("only named report") | {"full": False},
    "demo jordan": _DEMO,
    "demo amplify": _DEMO | {"iterations": 3, "gain": None},
    "demo phase-oracle": _DEMO | {"t": 2.0, "error": 0.05, "amplify": "auto"},
    "demo mean": _DEMO | {"method": "reflection", "rmse": 0.02},
    "demo noisy-gradient": _DEMO | {"method": "truncated-quantile", "rmse": 0.2},
}
"""The options of release 0.1, whose journals hash them all. Never add to these, or change one."""


def run_identity(name: str, command: Command, arguments: Arguments, hardware: Hardware) -> str:
    """The same whenever a command is repeated, also by a release with more options.

    Earlier releases let the files in FILES change it, so a run that they began keeps that name.
    """
    declared = inspect.signature(command).parameters
    given = {
        key: value.resolve() if isinstance(value, Path) else value
        for key, value in arguments.items()
        if key not in NO_EFFECT_ON_CIRCUITS and value != declared[key].default
    }
    identity = _identity(name, given, hardware)
    plain = _identity(name, {key: given[key] for key in given if key not in FILES}, hardware)
    if identity != plain and hardware.is_real:
        journal = Journal(hardware.journal)
        if journal.seed(identity) or journal.jobs(f"{identity} seed {arguments.get('seed')}"):
            return identity
    return plain


def _identity(name: str, given: Arguments, hardware: Hardware) -> str:
    settings = dict(sorted((FIRST_DEFAULTS.get(name, {}) | given).items()))
    *switches, others = hardware.purchase
    text = repr((settings, (hardware.shots, hardware.truncation_error, *switches))) + others
    return f"{name} {hashlib.sha256(text.encode()).hexdigest()[:10]}"
