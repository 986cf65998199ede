"""Printing a demonstration, and saving its files."""

import shutil
import textwrap
from dataclasses import dataclass
from functools import partial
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
from qlangevin.cli.options import given
from qlangevin.cli.output import attributes, plain, print_json, print_table, warnings_so_far
from qlangevin.demos.chip import draw_chip, used_pairs, used_qubits
from qlangevin.demos.demo import Demo
from samplers.results.figure import PLOT_SUFFIXES, save_figure
from samplers.results.files import check_output, replacing

CIRCUIT_SUFFIXES = (".qasm", ".qpy", *PLOT_SUFFIXES)
MAX_SAVED_QUERIES = 50_000  # a file spells out every repetition
BAR_WIDTH = 40  # leaves half of an 80-column terminal for labels and counts
MAX_BARS = 16  # all the outcomes of four bits, on less than a screen


@dataclass
class DemoReport:
    """Made before the run, so that a file that cannot be written costs no shot."""

    executor: Any
    plot: Path | None
    circuit: Path | None
    compiled: bool
    chip: Path | None
    overwrite: bool
    as_json: bool

    def __post_init__(self) -> None:
        self.is_chip = isinstance(getattr(self.executor, "device", None), Calibrated)
        if (self.compiled or self.chip) and not self.is_chip:
            raise ValueError("--compiled and --chip need --backend fake:NAME or ibm:NAME")
        self.chip = self.chip and check_output(self.chip, PLOT_SUFFIXES, self.overwrite)
        self.plot = self.plot and check_output(self.plot, PLOT_SUFFIXES, self.overwrite)
        self.circuit = self.circuit and check_output(self.circuit, CIRCUIT_SUFFIXES, self.overwrite)
        self.files = [path for path in (self.plot, self.circuit, self.chip) if path]
        if len({path.resolve() for path in self.files}) < len(self.files):
            raise ValueError("two of --plot, --circuit and --chip name one file; give each its own")

    def show(self, demo: Demo) -> None:
        backend, extra, native = self.executor.name, Ledger(), None
        try:
            if self.is_chip:
                native = self.executor.compile(demo.whole or demo.circuit)
            figure = demo.draw(extra) if self.plot else None
        finally:  # the result is paid for, whatever becomes of its figure
            shown = native if native and self.compiled else demo.circuit
            if self.as_json:
                _print_json(demo, backend, extra.queries, native)
            else:
                _print_text(demo, backend, extra.queries, shown, native)
        if self.plot and figure:
            save_figure(figure, self.plot, self.overwrite)
        if self.circuit:
            _save_circuit(shown, self.circuit, self.overwrite)
        if self.chip:
            save_figure(draw_chip(self.executor.device, native), self.chip, self.overwrite)
        for path in () if self.as_json else self.files:
            print(f"Saved {plain(str(path))}")


def _print_json(demo: Demo, backend: str, plot_queries: int, native: QuantumCircuit | None) -> None:
    print_json(
        attributes(demo, "quantity estimate standard_error truth")
        | attributes(demo.ledger, "queries circuits shots")
        | {"qubits": demo.circuit.num_qubits, "queries_per_shot": count_queries(demo.circuit)}
        | attributes(demo, "histogram histogram_queries")
        | {"plot_queries": plot_queries, "backend": backend}
        | {"device_qubits": native and used_qubits(native)}
        | {"device_two_qubit_gates": native and len(used_pairs(native))}
        | {"assumed": demo.assumed, "warnings": warnings_so_far()}
    )


def _print_text(
    demo: Demo,
    backend: str,
    plot_queries: int,
    shown: QuantumCircuit,
    native: QuantumCircuit | None,
) -> None:
    width = max(60, shutil.get_terminal_size((100, 24)).columns)
    about = plain(demo.about)
    if demo.assumed:
        found = (_option(name, value) for name, value in demo.assumed.items())
        about += f" Found classically, and not counted: {' '.join(found)}."
    print(textwrap.fill(about, min(width, 100), break_on_hyphens=False), end="\n\n")
    print(shown.draw("text", fold=width, idle_wires=shown is not native), end="\n\n")
    _print_histogram(demo)
    ledger, show = demo.ledger, partial(show_value, resolution=demo.resolution)
    is_read = np.isfinite(demo.estimate).all()
    rows = {  # None leaves a row out
        f"{demo.quantity}, measured": show(demo.estimate) if is_read else "none",
        "standard error": None if demo.standard_error is None else show(demo.standard_error),
        f"{demo.quantity}, true": show(demo.truth),
        "queries": f"{ledger.queries:,} ({ledger.classical:,} classical)",
        "more for the histogram": f"{demo.histogram_queries:,}" if demo.histogram_queries else None,
        "more for the plot": f"{plot_queries:,}" if plot_queries else None,
        "queries in one shot": f"{count_queries(demo.circuit):,}",
        "circuits, shots": f"{ledger.circuits:,}, {ledger.shots:,}",
        "backend": backend,
        "its qubits in use": ", ".join(map(str, used_qubits(native))) if native else None,
        "its two-qubit gates": f"{len(used_pairs(native)):,}" if native else None,
    }
    print_table(["", ""], given(rows).items(), text_columns=2)


def _option(name: str, value: Array | float) -> str:
    return f"--{name.replace('_', '-')} " + ",".join(f"{number:.12g}" for number in np.ravel(value))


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
