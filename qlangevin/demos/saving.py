"""A demonstration's circuit as a file or a picture."""

from pathlib import Path

from qiskit import QuantumCircuit, qasm3, qpy

from qcircuits.circuits.queries import count_queries, stamped
from qcircuits.readouts.figures import draw_circuit
from samplers.results.figure import PLOT_SUFFIXES, save_figure
from samplers.results.files import replacing

CIRCUIT_SUFFIXES = (".qasm", ".qpy", *PLOT_SUFFIXES)
MAX_SAVED_QUERIES = 50_000  # a file spells out every repetition


def save_circuit(circuit: QuantumCircuit, path: Path, overwrite: bool) -> None:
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
