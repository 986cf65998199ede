"""A run's two files: the checkpoint while it goes on, and the result when it ends."""

import hashlib
import json
import math
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from samplers.results.files import PathName, check_output, claimed, remove_drafts, to_json
from samplers.results.netcdf import RESULT_SUFFIXES
from samplers.results.run import Run, UnsavedError, installed_versions, load
from samplers.running.checkpoint import read_checkpoint, read_header, write_checkpoint
from samplers.running.job import Job, Snapshot
from samplers.targets.finite_sum import FiniteSum
from samplers.targets.noisy import NoisyEvaluations
from samplers.targets.target import Target

CHECKPOINT_SECONDS = 1.0  # as long as a round, so a kill loses little
BYTES_A_SECOND = 10**6  # a large checkpoint is written less often, to keep to this on average
PATIENT_SECONDS = 30.0  # a run that ends sooner reports a failed checkpoint with its result
# What a checkpoint that does not name these settings was written with.
IMPLIED: dict[str, Any] = {"form": "fused", "fractional": False}
IMPLIED |= dict.fromkeys(["friction", "curvature", "superchains", "drift"], 0)
OPTIONAL = {"initial_layout", "optimization_level", "sampler_options"}  # stored only if given
OPTIONAL |= {"own estimator", "own gradient", "own kernel"}
PROBES = 3  # points; two targets that differ hardly agree at so many
MAX_SEEDS = 10**6  # of them are hashed, which takes about a second


def checkpoint_path(out: PathName) -> Path:
    return Path(f"{out}.checkpoint").expanduser()


def check_result_path(out: PathName, resume: bool, overwrite: bool) -> Path:
    path = check_output(out, RESULT_SUFFIXES, overwrite=True)
    if checkpoint_path(path).exists() and not (resume or overwrite):
        raise ValueError(
            f"{checkpoint_path(path)} holds an unfinished run; "
            "go on with `resume=True`, or start again with `overwrite=True`"
        )
    return check_output(out, RESULT_SUFFIXES, resume or overwrite)


def stored_settings(out: PathName) -> dict[str, Any]:
    """Those of the run at `out`. A file that cannot be read is reported on resuming."""
    with suppress(ValueError, OSError):
        if checkpoint_path(out).exists():
            return dict(read_header(checkpoint_path(out))["settings"])
        return Output._settings(load(out))
    return {}


@contextmanager
def open_output(job: Job, out: PathName, resume: bool, overwrite: bool) -> Iterator["Output"]:
    """The files of `out`, which no other run can have meanwhile."""
    with claimed(check_output(out, RESULT_SUFFIXES, overwrite=True)):
        yield Output(job, out, resume, overwrite)


class Output:
    def __init__(self, job: Job, out: PathName, resume: bool, overwrite: bool) -> None:
        self.job, self.resume, self.overwrite = job, resume, overwrite
        self.path = check_result_path(out, resume, overwrite).absolute()
        self.checkpoint = checkpoint_path(self.path)
        self._due = 0.0
        self._warn_at: float | None = None

    @cached_property
    def _fingerprint(self) -> str:
        return fingerprint(self.job.sampler.target)

    def recover(self, seed: int) -> Run | Snapshot:
        """Where to go on from, or the run itself if it has already ended."""
        fresh = self.job.start(seed)
        wanted = self._settings(self.result(fresh))
        if self.resume and self.checkpoint.exists():
            header = read_header(self.checkpoint)
            _check_same(self.checkpoint, header["settings"], wanted)
            _warn_of_upgrades(header["versions"], header.get("code"))
            return read_checkpoint(self.checkpoint, self.job.sampler)
        if self.resume and self.path.exists():
            try:
                run = load(self.path)
                _check_same(self.path, self._settings(run), wanted)
            except ValueError:
                if self.overwrite:
                    return fresh
                raise
            return run if run.complete else self.job.start(run.seed)
        return fresh

    def keep(self, snapshot: Snapshot) -> None:
        settings = self._settings(self.result(snapshot))
        header = {"settings": settings, "versions": installed_versions(), "code": code_hash()}
        write_checkpoint(self.checkpoint, snapshot, self.job.sampler, header)
        pause = max(CHECKPOINT_SECONDS, self.checkpoint.stat().st_size / BYTES_A_SECOND)
        self._due = time.monotonic() + pause

    def try_to_keep(self, snapshot: Snapshot) -> None:
        """A full disk does not end the run. The last checkpoint stays, and room may return."""
        try:
            self.keep(snapshot)
        except OSError as error:
            self._due = time.monotonic() + CHECKPOINT_SECONDS
            self._warn_at = self._warn_at or self._due + PATIENT_SECONDS
            if self._due > self._warn_at:
                self._warn_at = math.inf
                warnings.warn(f"{error}; the run goes on from memory", stacklevel=2)

    def keep_if_due(self, snapshot: Snapshot) -> None:
        if time.monotonic() >= self._due:
            self.try_to_keep(snapshot)

    def result(self, snapshot: Snapshot) -> Run:
        return replace(self.job.result(snapshot), fingerprint=self._fingerprint)

    def save(self, snapshot: Snapshot, run: Run) -> Run:
        """Write the draws so far, if there are any. The checkpoint stays until they are all in."""
        run = replace(run, fingerprint=self._fingerprint)
        try:
            if run.draws.size:
                run.save(self.path, overwrite=self.resume or self.overwrite)
        except (OSError, ValueError) as error:
            self.try_to_keep(snapshot)
            kept = "" if not self.checkpoint.exists() else f", and {self.checkpoint.name} is kept"
            message = f"{error}{kept}; mend that, and repeat the run with `resume=True`"
            raise UnsavedError(message, run) from error
        if run.complete:
            self.discard_checkpoint()
        return run

    def discard_checkpoint(self) -> None:
        remove_drafts(self.path)
        remove_drafts(self.checkpoint)
        self.checkpoint.unlink(missing_ok=True)

    @staticmethod
    def _settings(run: Run) -> dict[str, Any]:
        """All that decides a run's draws. What others follow from comes first."""
        schedule = asdict(run.schedule)
        settings = {
            "algorithm": run.algorithm,
            **{f"own {role}": text for role, text in run.own_parts.items()},
            "target": run.fingerprint,
            "backend": run.backend,
            **run.backend_options,
            "form": run.form,
            "chains": len(run.draws),
            "seed": run.seed,
            "schedule": schedule.pop("name"),
        }
        return dict(json.loads(to_json(settings | schedule | asdict(run.limits))))


def _check_same(path: Path, stored: dict[str, Any], wanted: dict[str, Any]) -> None:
    for name, value in (wanted | dict.fromkeys(stored.keys() - wanted.keys() & OPTIONAL)).items():
        if stored.get(name, IMPLIED.get(name)) != value:
            other = f"a run with {name} {stored.get(name)}, not {value}"
            raise ValueError(
                f"{path} is from {'other data or another target' if name == 'target' else other}; "
                "resume with the same data and options, or choose another `out`"
            )


def _warn_of_upgrades(then: dict[str, str], code: str | None) -> None:
    if code != code_hash():  # the circuits can change under one version number
        then = then | {"qlangevin": ""}
    changed = [name for name, version in installed_versions().items() if then.get(name) != version]
    if changed:
        warnings.warn(
            f"the version of {', '.join(changed)} changed since the checkpoint, "
            "so the circuits and draws from here on may differ from those of an unbroken run",
            stacklevel=2,
        )


def fingerprint(target: Target) -> str:
    """A hash of the target's constants, and of every component at a few points near its start."""
    declared = (getattr(target, name, None) for name in (*target.linear_in_f, "num_seeds"))
    constants = [value for value in declared if not callable(value)]
    digest = hashlib.sha256(to_json([target.parameter_names, constants]).encode())
    for values in _probe(target):
        digest.update(np.ascontiguousarray(values, dtype="<f8").data)
    return digest.hexdigest()


@cache
def code_hash() -> str:
    """A hash of the source that decides a run's circuits and draws."""
    digest = hashlib.sha256()
    for package in "qcircuits", "samplers":
        for path in sorted(Path(import_module(package).__path__[0]).rglob("*.py")):
            digest.update(path.read_text(encoding="utf-8").encode())  # alike for any line ends
    return digest.hexdigest()


def _probe(target: Target) -> Iterator[ArrayLike]:
    offsets = np.sin(1 + np.arange(PROBES * target.dim)).reshape(PROBES, -1)
    points = target.origin + offsets / np.sqrt(target.typical_curvature[1])
    yield target.in_user_units(points)
    if isinstance(target, FiniteSum):
        yield from (target.components(point, np.arange(target.size)) for point in points)
    elif isinstance(target, NoisyEvaluations):
        yield target.function.evaluate(points, np.arange(min(target.num_seeds, MAX_SEEDS)))
    elif target.potential:
        yield target.potential(points)
