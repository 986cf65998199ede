"""The tables that `qlangevin resources` prints."""

from typing import TYPE_CHECKING

from qlangevin.cli.output import print_table

if TYPE_CHECKING:
    from samplers.costs.report import Resources

ROWS = {
    "queries": "queries",
    "circuits": "circuits",
    "qubits": "index and grid qubits",
    "logical_qubits": "logical qubits",
    "depth": "oracle calls in the deepest shot",
    "gate_depth": "its depth in gates, at most",
    "toffolis": "Toffolis, all shots",
    "rotations": "rotations, all shots",
    "t_gates": "T gates, all shots",
    "two_qubit_gates": "two-qubit gates, all shots",
}
PART_COLUMNS = {
    "toffolis": "Toffolis",
    "erasures": "of them, erasures",
    "rotations": "rotations",
    "t_gates": "T gates",
}
UNITS = {"years": 365.25 * 86400, "days": 86400, "hours": 3600}


def report(found: "Resources") -> None:
    from samplers.costs.baselines import describe_cheapest

    if plan := found.schedule:
        print(
            f"{plan.name} schedule: step size {plan.step_size:.3g}, {plan.warmup:,} warm-up steps, "
            f"S = {plan.leapfrog_steps:,}, b = {plan.gain:.3g}, m = {plan.epoch:,}, "
            f"gradient rmse {plan.gradient_rmse:.3g}\n"
        )
    wide = found.unsplit if found.unsplit and found.unsplit.qubits != found.qubits else None
    rows = []
    for name, title in ROWS.items():
        if (count := getattr(found, name)) is not None:
            mark = "extrapolated" * (name in found.extrapolated)
            rows.append([title, _count(count), _count(getattr(wide, name)) if wide else mark])
    print_table(["predicted", "", "unsplit" if wide else ""], rows)
    if found.circuit_costs:
        rows = []
        for part, gates in found.parts.items():
            counts = [getattr(gates, name) for name in PART_COLUMNS]
            rows.append([part, *map(_count, counts), _count(found.deepest.parts[part].depth)])
        print_table(['form="arithmetic"', *PART_COLUMNS.values(), "depth"], rows)
    title = "classical" + ", in one chain" * bool(found.cheapest_classical)
    rows = [
        [name, _count(queries), f"{queries / found.queries:.3g}×" if found.queries else ""]
        for name, queries in found.classical_queries.items()
    ]
    print_table([title, "queries", "over the above"], rows)
    if found.cheapest_classical:
        print(describe_cheapest(found.cheapest_classical), end="\n\n")
    if physical := found.physical:
        one_core = f"one core, at {physical.query_seconds:.2g} s a query"
        rows = [
            ["physical qubits", _count(physical.qubits)],
            ["run time", _time(physical.seconds)],
            [one_core, _time(physical.classical_seconds)],
        ]
        if physical.break_even:
            rows.append(["σ/rmse that breaks even", f"{physical.break_even:.2g}"])
        print_table(["surface code", "unsplit" if wide else ""], rows)
    if found.blocks > 1:
        print(f"The coordinates are split into {found.blocks} blocks, to fit a simulator.")
    if wide:
        print('"unsplit" is the same job on a machine with no limit on qubits.')
    if any(gates.t_gates for gates in found.parts.values()):
        print("T counts are those of the circuits as built, and are not optimised.")
    for note in dict.fromkeys(found.notes + (wide.notes if wide else ())):
        print(note)


def _count(count: int | None) -> str:
    if count is None:
        return ""
    return f"{count:,}" if count < 10**9 else f"{count:.2e}"


def _time(seconds: float) -> str:
    units = (f"{seconds / unit:.3g} {name}" for name, unit in UNITS.items() if seconds > 2 * unit)
    return next(units, f"{seconds:.3g} s")
