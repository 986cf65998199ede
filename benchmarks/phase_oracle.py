"""The truncated-quantile phase oracle: its error over every shift, and its queries against t.

python -m benchmarks.phase_oracle
"""

from itertools import product

import numpy as np
from matplotlib.figure import Figure
from qiskit import QuantumCircuit

from benchmarks.harness import RESULTS, parse_arguments, sweep
from qcircuits import count_queries, linear_amplification
from qcircuits.estimators.phase_oracle import MeanPhase
from qcircuits.estimators.sources import rarest_outcome
from qcircuits.execution.blocks import final_state
from qcircuits.oracles.random_variable import RandomVariable

ERRORS = 0.05, 0.01
TIMES = 0.25, 0.5, 1, 1.5, 2, 3, 5, 10, 20, 40, 80, 160, 320
SLOPE_TIMES = 5, 10, 20, 40, 80
WAYS = {
    "auto": {"amplify": "auto"},
    "always": {"amplify": "always"},
    "never": {"amplify": "never"},
    "reflection": {"method": "reflection"},
}
# The least probability of an outcome caps the bands, since it bounds how far a value can lie.
TABLES = {"any variable": 0, "1,024 equal weights": 1 / 1024}


def standard(values, weights):
    """The variable scaled to σ = 1. Uneven weights leave room for bands that are amplified."""
    values, weights = np.array(values, dtype=float), np.array(weights) / np.sum(weights)
    sd = np.sqrt(weights @ (values - weights @ values) ** 2)
    return RandomVariable.from_table(values / sd if sd > 1e-12 else values, weights)


NODES, GAUSSIAN = np.polynomial.hermite_e.hermegauss(8)
VARIABLES = {
    "signed": standard(NODES - 0.4, GAUSSIAN),
    "skewed": standard(np.exp(NODES), GAUSSIAN),
    "constant": standard([0.7] * 8, GAUSSIAN),
    "rare": standard([-0.5, 0.9, 100.2], [1, 1, 1.02e-4]),  # the last value is 100σ from the mean
    "unbounded": standard([-0.4, 0.6, 40, -900], [1, 1, 4e-4, 1e-6]),
}


def distance(variable, phase, shift):
    circuit = phase.circuit(variable, shift)
    state = final_state(circuit)
    state[0] -= np.exp(1j * phase.t * variable.weights @ variable.values[:, 0])
    return float(np.linalg.norm(state)), count_queries(circuit)


def measure_error(variable, t, error, way):
    table, phase = VARIABLES[variable], MeanPhase(t, 1, error, **WAYS[way])
    shifts, which = np.unique(table.values, axis=0, return_inverse=True)
    weights = np.bincount(which.ravel(), table.weights)
    distances, queries = np.transpose([distance(table, phase, shift) for shift in shifts])
    near = np.abs(shifts[:, 0] - weights @ shifts[:, 0]) <= 3
    bands = () if way == "reflection" else phase.plan(rarest_outcome(table)).bands
    return {
        "share_within": round(float(weights @ (distances <= error)), 6),
        "worst_within_3_sigma": float(f"{distances[near].max():.3g}"),
        "queries": int(queries[0]),
        "amplified_bands": sum(band.amplification is not None for band in bands),
    }


def measure_queries(table, error, way):
    """The planner's queries, which `counted` confirms on built circuits over the fitted range."""
    phases = {t: MeanPhase(t, 1, error, **WAYS[way]) for t in TIMES}
    queries = {t: phase.size(1, TABLES[table])[1] for t, phase in phases.items()}
    fitted = [queries[t] for t in SLOPE_TIMES]
    result = {
        "t": TIMES,
        "queries": list(queries.values()),
        "slope": round(np.polyfit(np.log(SLOPE_TIMES), np.log(fitted), 1)[0], 3),
    }
    if way in ("auto", "always"):
        rarest = TABLES[table] or 1e-15
        variable = RandomVariable.from_table([0, 1], [1 - rarest, rarest])
        circuits = (phases[t].circuit(variable, np.zeros(1)) for t in SLOPE_TIMES)
        result["counted"] = [count_queries(circuit) for circuit in circuits]
    if way == "auto":
        times = np.geomspace(0.1, 1000, 401)
        plans = (MeanPhase(t, 1, error).plan(TABLES[table]) for t in times)
        pays = np.array([any(band.amplification for band in plan.bands) for plan in plans])
        result["amplification_first_pays_at"] = float(f"{times[pays][0]:.2g}")
    return result


def measure_linear(gain, error, points=201):
    """Linear amplification's largest error over its whole range."""
    distances = []
    for amplitude in np.linspace(0, 0.5 / gain, points):
        coin = QuantumCircuit(1)
        coin.ry(2 * np.arcsin(amplitude), 0)
        circuit = linear_amplification(coin, gain=gain, error=error)
        distances.append(np.linalg.norm(final_state(circuit)[2:] - [0, gain * amplitude]))
    return {"worst": float(max(distances)), "queries": count_queries(circuit)}


def draw(rows):
    figure = Figure(figsize=(9, 4), layout="constrained")
    for axes, table in zip(figure.subplots(1, 2, sharey=True), TABLES, strict=True):
        for row in rows:
            if (row["table"], row["error"]) == (table, 0.01):
                label = f"{row['way']}, slope {row['slope']:.2f}"
                axes.loglog(row["t"], row["queries"], ".-", label=label)
        axes.axvspan(SLOPE_TIMES[0], SLOPE_TIMES[-1], color="0.93", zorder=0)
        axes.set(title=f"{table}, error 0.01", xlabel="tσ", ylabel="queries")
        axes.legend(loc="upper left")
    figure.savefig(RESULTS / "phase_oracle.png", dpi=90)


def cells(**axes):
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


def main():
    arguments = parse_arguments(__doc__)
    gains = cells(gain=(2, 4, 8, 16), error=(1e-2, 1e-4, 1e-6))
    sweep("linear_amplification", measure_linear, gains, arguments)
    costs = cells(table=TABLES, error=ERRORS, way=WAYS)
    draw(sweep("phase_oracle_queries", measure_queries, costs, arguments))
    errors = cells(variable=VARIABLES, t=(1, 5, 20), error=ERRORS, way=WAYS)
    sweep("phase_oracle_errors", measure_error, errors, arguments)


if __name__ == "__main__":
    main()
