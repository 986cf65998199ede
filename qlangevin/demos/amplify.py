"""Amplitude amplification of a rare outcome, and its probability against the effort."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from qiskit import QuantumCircuit

from qcircuits import Limits, amplitude_amplification, count_queries, linear_amplification
from qcircuits.arrays import Array
from qcircuits.circuits.marked import Marked
from qcircuits.execution.ledger import Ledger
from qcircuits.readouts.figures import ESTIMATE, LAW, RIVAL, TRUTH, new_figure, set_title
from qlangevin.demos.demo import Bench, Demo, exact_law, with_readout
from qlangevin.demos.inputs import load_value

PROBABILITY, LINEAR_ERROR = 0.04, 0.002  # three iterations reach 0.97; far below shot noise
SWEEP_POINTS, SWEEP_ITERATIONS = 13, 200  # each point is a circuit to pay for, and k its depth


@dataclass(frozen=True, eq=False)
class Sweep:
    """An amplification as one setting varies."""

    setting: str
    build: Callable[[float], QuantumCircuit]
    """The circuit at a setting, with its flag measured."""
    law: Callable[[Array], Array]
    formula: str
    points: Array


def amplify(
    bench: Bench,
    iterations: int,
    gain: float | None,
    probability: float | None,
    prepare: str | None,
) -> Demo:
    """Grover's amplification, or with a `gain` the linear kind."""
    rare, flag, probability = _preparation(probability, prepare)
    amplitude = math.sqrt(probability)
    if gain is None:
        sweep, chosen = _grover(rare, flag, amplitude, iterations), float(iterations)
        how = f"Grover's amplification, with iterations={iterations},"
    elif gain > 0.5 / amplitude:
        raise ValueError(
            f"the linear range ends where the gain is {0.5 / amplitude:.4g}; "
            "use a smaller gain or a rarer outcome"
        )
    else:
        sweep, chosen = _linear(rare, flag, amplitude, gain), gain
        how = f"Linear amplification by {gain:g}"
    circuit, ledger = sweep.build(chosen), Ledger()
    ones = int(bench.measure([circuit], ledger)[0][1])
    return Demo(
        about=f"{how} of a flag that reads 1 with probability {probability:.4g} after A.",
        circuit=circuit,
        outcome="flag",
        histogram={"0": bench.shots - ones, "1": ones},
        quantity="P(flag = 1)",
        estimate=ones / bench.shots,
        truth=float(sweep.law(np.array(chosen))),
        ledger=ledger,
        draw=lambda extra: _draw(bench, sweep, probability, chosen, ones, extra),
    )


def _preparation(
    probability: float | None, prepare: str | None
) -> tuple[QuantumCircuit, int, float]:
    if prepare is not None:
        if probability is not None:
            raise ValueError("--prepare brings its own probability; leave out --probability")
        flag = Marked.from_circuit(rare := load_value(prepare), None).flag
        once = amplitude_amplification(rare, iterations=0, flag=flag)
        Limits().check((once.num_qubits, 1), "use a narrower circuit")
        if (probability := float(exact_law(with_readout(once, flag))[1])) < 1e-20:
            raise ValueError(f"the flag of {prepare} never reads 1, so nothing can grow")
        return rare, flag, min(probability, 1)
    probability = PROBABILITY if probability is None else probability
    if not 0 < probability <= 0.5:
        raise ValueError(f"probability must be above 0 and at most 0.5, not {probability!r}")
    rare = QuantumCircuit(2)
    rare.h(0)
    rare.cry(2 * math.asin(math.sqrt(2 * probability)), 0, 1)
    return rare, 1, probability


def _grover(rare: QuantumCircuit, flag: int, amplitude: float, iterations: int) -> Sweep:
    Limits().check((rare.num_qubits, 2 * iterations + 1), "use fewer iterations")
    angle = math.asin(amplitude)
    last = max(iterations + 1, min(SWEEP_ITERATIONS, math.ceil(0.6 * math.pi / angle)))
    return Sweep(
        "Grover iterations k",
        lambda k: with_readout(amplitude_amplification(rare, iterations=int(k), flag=flag), flag),
        lambda k: np.sin((2 * k + 1) * angle) ** 2,
        r"$\sin^2((2k + 1)\,\theta)$, where $\sin^2\theta = p$",
        np.unique(np.linspace(0, last, SWEEP_POINTS).round()),
    )


def _linear(rare: QuantumCircuit, flag: int, amplitude: float, gain: float) -> Sweep:
    def build(g: float) -> QuantumCircuit:
        return with_readout(linear_amplification(rare, gain=g, error=LINEAR_ERROR, flag=flag), -1)

    points = np.linspace(1, min(0.5 / amplitude, 3 * gain), SWEEP_POINTS // 2 + 1)
    return Sweep("gain g", build, lambda g: (g * amplitude) ** 2, "$g^2 p$", points)


def _draw(
    bench: Bench, sweep: Sweep, probability: float, chosen: float, ones: int, ledger: Ledger
) -> Figure:
    others = sweep.points[~np.isclose(sweep.points, chosen)]
    points = np.append(others, chosen)
    circuits = [sweep.build(point) for point in points]
    seen = [shots[1] for shots in bench.measure(circuits[:-1], ledger)]
    shares = np.array([*seen, ones]) / bench.shots
    figure = new_figure(7.5, 4.8)
    axes = figure.add_subplot(xlabel=sweep.setting, ylabel="probability that the flag reads 1")
    fine = np.linspace(points.min(), points.max(), 1000)
    axes.plot(fine, sweep.law(fine), color=LAW, linewidth=1, label=f"exact law: {sweep.formula}")
    errors = 2 * np.sqrt(shares * (1 - shares) / bench.shots)
    label = f"{bench.shots:,} shots each, ± 2 standard errors"
    axes.errorbar(points, shares, errors, fmt="o", color=ESTIMATE, capsize=3, label=label)
    truth = sweep.law(np.array(chosen))
    axes.plot(chosen, truth, "o", color=TRUTH, fillstyle="none", ms=14, label="this demo's truth")
    if sweep.points[0] == 0:
        tries = 1 - (1 - probability) ** (2 * fine + 1)
        axes.plot(fine, tries, ":", color=RIVAL, label="classical: a success in 2k + 1 tries")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_ylim(bottom=0)
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    set_title(
        figure,
        f"From p = {probability:.3g} to {shares[-1]:.3g} (true {truth:.3g}) in "
        f"{count_queries(circuits[-1]):,} queries a shot, on {bench.executor.name}",
    )
    return figure
