"""Wall time on a fault-tolerant machine, against one classical core."""

import math
from collections.abc import Callable
from dataclasses import replace

from samplers.costs.physical import Machine, NoDesignError, Physical
from samplers.costs.report import Resources

CLOSE = 0.02  # of the ratio of the two times; the model is no finer
MAX_GAIN = 1e14  # past it, double precision cannot hold an estimate's digits


def raced(
    found: Resources,
    machine: Machine,
    query_seconds: float,
    at_gain: Callable[[float], Resources] | None = None,
) -> Resources:
    """`found` with its physical resources, and given other accuracies, its break-even."""
    whole = found.unsplit or found
    if not whole.gate_depth:
        return found.noting("Without gates there are no physical resources.")
    try:
        physical = _physical(whole, machine, query_seconds)
    except NoDesignError as reason:
        return found.noting(str(reason))
    found = replace(found, physical=physical)
    if at_gain is None:
        return found
    ceiling = max(found.classical_queries.values()) * query_seconds
    # Quantum time grows with the gain, and classical time at most as its square. So scaling the
    # gain by the root of their ratio climbs to the first crossing, and cannot pass it.
    gain = 1.0
    while gain <= MAX_GAIN:
        try:
            now = _physical(at_gain(gain), machine, query_seconds)
        except NoDesignError as reason:
            return found.noting(f"No break-even was found. At σ/rmse = {gain:.1e}: {reason}")
        if (ratio := now.seconds / now.classical_seconds) < 1 + CLOSE:
            return replace(found, physical=replace(physical, break_even=gain))
        if now.seconds > ceiling:
            return found.noting(
                f"No accuracy breaks even: one core goes through all the data in {ceiling:.2g} s."
            )
        gain *= math.sqrt(ratio)
    return found.noting(f"There is no break-even below σ/rmse = {MAX_GAIN:g}.")


def _physical(found: Resources, machine: Machine, query_seconds: float) -> Physical:
    """One machine runs every shot in turn, at the pace that the deepest allows."""
    assert found.logical_qubits is not None
    assert found.queries is not None
    deepest = found.deepest.total
    qubits, seconds = machine.shot(
        found.logical_qubits, deepest.toffolis, deepest.erasures, deepest.rotations
    )
    shots = sum(each.shots * each.total.depth / deepest.depth for each in found.circuit_costs)
    classical = found.queries - sum(each.shots * each.queries for each in found.circuit_costs)
    seconds = seconds * shots + max(0, classical) * query_seconds
    classical_seconds = min(found.classical_queries.values()) * query_seconds
    if math.isinf(seconds + classical_seconds):
        raise OverflowError("a run time")
    return Physical(qubits, seconds, classical_seconds, query_seconds)
