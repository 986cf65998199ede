"""From a caller's arguments to a sampler and its number of chains."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from qcircuits.execution.driver import Executor
from samplers.chains.device import on_device, sized
from samplers.chains.sampler import Sampler
from samplers.chains.tuning import Tuning

CHAINS = 4


def plan_job(
    sampler: Sampler,
    tuning: Tuning,
    executor: Executor,
    draws: int | None,
    chains: int | None,
    stored: Mapping[str, Any],
    is_bound: bool,
) -> tuple[Sampler, int]:
    """`stored` holds the settings of the run that is resumed, if one is.

    `is_bound` says that this must be that run, and may not replace it.
    """
    sampler = on_device(sampler, tuning, executor)
    size: dict[str, Any] = {}
    if draws is not None:
        size = {"draws": draws}
    elif chains is None and not stored:
        return sized(sampler, tuning, executor) or (sampler, CHAINS)
    elif chains is None and stored.get("superchains"):  # a larger budget must not resize it
        size = {name: stored[name] for name in ("warmup", "draws", "superchains")}
        size, chains = size | tuning.schedule_fields, stored["chains"]
    if is_bound and stored.get("schedule") == "theory" and tuning.accuracy is not None:
        # These follow from the start's distance, which not every release has measured.
        size = {name: stored[name] for name in ("warmup", "gain")} | tuning.schedule_fields | size
    sampler = replace(sampler, schedule=replace(sampler.schedule, **size))
    return sampler, CHAINS if chains is None else chains
