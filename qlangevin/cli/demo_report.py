"""Printing a demonstration, and saving its files."""

import shutil
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, qasm3, qpy

from qcircuits.arrays import Array
from qcircuits.circuits.queries import count_queries, stamped
from qcircuits.execution.ledger import Ledger
from qcircuits.hardware.devices import Calibrated
from qcircuits.readouts.figures import draw_circuit
from qcircuits.readouts.readout import show_value
from qlangevin.cli.output import plain, print_json, print_table, warnings_so_far
from qlangevin.demos.chip import draw_chip, used_pairs, used_qubits
from qlangevin.demos.demo import Demo
from samplers.results.figure import PLOT_SUFFIXES, save_figure
from samplers.results.files import check_output, replacing

CIRCUIT_SUFFIXES = (".qasm", ".qpy", *PLOT_SUFFIXES)
MAX_SAVED_QUERIES = 50_000  # a file spells out every repetition
BAR_WIDTH = 40  # leaves half of an 80-column terminal for labels and counts
MAX_BARS = 16  # all the outcomes of four bits, on less than a screen


class DemoReport:
    """Made before the run, so that a file that cannot be written costs no shot."""

    def __init__(
        self,
        executor: Any,
        plot: Path | None,
        circuit: Path | None,
        compiled: bool,
        chip: Path | None,
        overwrite: bool,
        as_json: bool,
    ) -> None:
        self.executor, self.compiled = executor, compiled
        self.is_chip = isinstance(getattr(executor, "device", None), Calibrated)
        if (compiled or chip) and not self.is_chip:
            raise ValueError("--compiled and --chip need --backend fake:NAME or ibm:NAME")
        self.chip = check_output(chip, PLOT_SUFFIXES, overwrite) if chip else None
        self.plot = check_output(plot, PLOT_SUFFIXES, overwrite) if plot else None
        self.circuit = check_output(circuit, CIRCUIT_SUFFIXES, overwrite) if circuit else None
        self.files = [path for path in (self.plot, self.circuit, self.chip) if path]
        if len({path.resolve() for path in self.files}) < len(self.files):
            raise ValueError("two of --plot, --circuit and --chip name one file; give each its own")
        self.overwrite, self.as_json = overwrite, as_json

    def show(self, demo: Demo) -> None:
        extra, native = Ledger(), None
        try:
            if self.is_chip:
                native = self.executor.compile(demo.whole or demo.circuit)
            figure = demo.draw(extra) if self.plot else None
        finally:  # the result is paid for, whatever becomes of its figure
            shown = native if native and self.compiled else demo.circuit
            if self.as_json:
                _print_json(demo, extra.queries, native)
            else:
                _print_text(demo, extra.queries, shown, native)
        if self.plot and figure:
            save_figure(figure, self.plot, self.overwrite)
        if self.circuit:
            _save_circuit(shown, self.circuit, self.overwrite)
        if self.chip:
            save_figure(draw_chip(self.executor.device, native), self.chip, self.overwrite)
        for path in () if self.as_json else self.files:
            print(f"Saved {plain(str(path))}")


def _print_json(demo: Demo, plot_queries: int, native: QuantumCircuit | None) -> None:
    print_json(
        {
            "quantity": demo.quantity,
            "estimate": demo.estimate,
            "standard_error": demo.standard_error,
            "truth": demo.truth,
            "queries": demo.ledger.queries,
            "circuits": demo.ledger.circuits,
            "shots": demo.ledger.shots,
            "qubits": demo.circuit.num_qubits,
            "queries_per_shot": count_queries(demo.circuit),
            "histogram": demo.histogram,
            "histogram_queries": demo.histogram_queries,
            "plot_queries": plot_queries,
            "backend": demo.backend,
            "device_qubits": native and used_qubits(native),
            "device_two_qubit_gates": native and len(used_pairs(native)),
            "assumed": demo.assumed,
            "warnings": warnings_so_far(),
        }
    )


def _print_text(
    demo: Demo, plot_queries: int, shown: QuantumCircuit, native: QuantumCircuit | None
) -> None:
    width = max(60, shutil.get_terminal_size((100, 24)).columns)
    about = plain(demo.about)
    if demo.assumed:
        found = (
            f"--{name.replace('_', '-')} {_option(value)}" for name, value in demo.assumed.items()
        )
        about += f" Found classically, and not counted: {' '.join(found)}."
    print(textwrap.fill(about, min(width, 100), break_on_hyphens=False), end="\n\n")
    print(shown.draw("text", fold=width, idle_wires=shown is not native), end="\n\n")
    _print_histogram(demo)
    ledger, is_read = demo.ledger, np.isfinite(demo.estimate).all()
    estimate = show_value(demo.estimate, demo.resolution) if is_read else "none"
    rows = [
        [f"{demo.quantity}, measured", estimate],
        [f"{demo.quantity}, true", show_value(demo.truth, demo.resolution)],
        ["queries", f"{ledger.queries:,} ({ledger.classical:,} classical)"],
        ["queries in one shot", f"{count_queries(demo.circuit):,}"],
        ["circuits, shots", f"{ledger.circuits:,}, {ledger.shots:,}"],
        ["backend", demo.backend],
    ]
    if native:
        rows.append(["its qubits in use", ", ".join(map(str, used_qubits(native)))])
        rows.append(["its two-qubit gates", f"{len(used_pairs(native)):,}"])
    more = {"histogram": demo.histogram_queries, "plot": plot_queries}
    rows[3:3] = [
        [f"more for the {use}", f"{queries:,}"] for use, queries in more.items() if queries
    ]
    if demo.standard_error is not None:
        rows.insert(1, ["standard error", show_value(demo.standard_error, demo.resolution)])
    print_table(["", ""], rows, text_columns=2)


def _option(value: Array | float) -> str:
    return ",".join(f"{number:.12g}" for number in np.ravel(value))


def _print_histogram(demo: Demo) -> None:
    counts = demo.histogram
    tallest = sorted(counts, key=counts.__getitem__, reverse=True)[:MAX_BARS]
    shown = {label: count for label, count in counts.items() if label in tallest}
    if rest := sum(counts.values()) - sum(shown.values()):
        shown["others"] = rest
    scale = BAR_WIDTH / max(shown.values())
    rows = [[label, "█" * round(count * scale), f"{count:,}"] for label, count in shown.items()]
    header = [demo.outcome, "", "shots"]
    if demo.readings:
        header.insert(1, f"{demo.quantity} read")
        rows = [[label, demo.readings.get(label, ""), *cells] for label, *cells in rows]
    print_table(header, rows, text_columns=len(header) - 1)


def _save_circuit(circuit: QuantumCircuit, path: Path, overwrite: bool) -> None:
    if path.suffix.lower() in PLOT_SUFFIXES:
        save_figure(draw_circuit(circuit), path, overwrite)
        return
    is_native = circuit.layout is not None  # its calls no longer show, and its size is known
    if not is_native and (queries := count_queries(circuit)) > MAX_SAVED_QUERIES:
        raise ValueError(
            f"the circuit makes {queries:,} queries and a saved one may make "
            f"{MAX_SAVED_QUERIES:,}; ask for a smaller run, or for a picture"
        )
    with replacing(path) as draft:
        if path.suffix.lower() == ".qasm":
            draft.write_text(qasm3.dumps(circuit), encoding="utf-8")
        else:
            with draft.open("wb") as file:
                qpy.dump(circuit if is_native else stamped(circuit), file)
