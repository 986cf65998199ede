"""A five-qubit device that takes the client's programs, and returns ideal shots in its format."""

import json
import math
from functools import cache
from pathlib import Path

import numpy as np
from ibm_quantum_schemas.common import CompressedTensorModel
from ibm_quantum_schemas.executor import version_2_0 as schema
from qiskit.circuit import Parameter
from qiskit.circuit.library import RZZGate
from qiskit.quantum_info import Statevector
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from qiskit_ibm_runtime.fake_provider.executor.broadcast_sample import broadcast_sample
from qiskit_ibm_runtime.quantum_program.params_converters import QUANTUM_PROGRAM_PARAMS_CONVERTERS
from qiskit_ibm_runtime.utils.validations import validate_isa_circuits


def described(kind, fractional=False):
    """The "conf" or the "props" of the device as IBM served them, or with an rzz like its cx."""
    name = getattr(FakeManilaV2, f"{kind}_filename")
    served = json.loads(Path(FakeManilaV2.dirname, name).read_text())
    if fractional:
        key, more = ("name", {"parameters": ["theta"]}) if kind == "conf" else ("gate", {})
        served["gates"] += [g | more | {key: "rzz"} for g in served["gates"] if g[key] == "cx"]
        for names in {"basis_gates", "supported_instructions"} & served.keys():
            served[names].append("rzz")
    return served


@cache
def _target():
    target = FakeManilaV2().target
    target.add_instruction(RZZGate(Parameter("theta")), dict.fromkeys(target["cx"]))
    return target


def execute(params):
    """The result of a job, and the names of its gates, and the shots and seconds of each circuit.

    Shots depend on a circuit's law alone.
    """
    converter = QUANTUM_PROGRAM_PARAMS_CONVERTERS[params["schema_version"]]
    program, _ = converter.decoder(converter.model.model_validate(params))
    validate_isa_circuits([item.circuit for item in program.items], _target())
    items = [
        schema.QuantumProgramResultItemModel(
            results={
                name: CompressedTensorModel.from_numpy(bits)
                for name, bits in _run(item, program.shots).items()
            },
            metadata={},
        )
        for item in program.items
    ]
    result = schema.QuantumProgramResultModel(
        data=items,
        metadata={"chunk_timing": []},
        passthrough_data=program.passthrough_data,
        semantic_role=program._semantic_role,
    )
    gates = {name for item in program.items for name in item.circuit.count_ops()}
    sizes = [(program.shots * math.prod(i.shape), _seconds(i.circuit)) for i in program.items]
    return result.model_dump_json(), gates, sizes


def _seconds(circuit):
    usual = {"cx": 4e-7, "rzz": 4e-7, "measure": 5.4e-6, "sx": 3.6e-8, "x": 3.6e-8}
    ends = dict.fromkeys(circuit.qubits, 0.0)
    for gate in circuit.data:
        end = max(ends[qubit] for qubit in gate.qubits) + usual.get(gate.name, 0)
        ends.update(dict.fromkeys(gate.qubits, end))
    return max(ends.values())


def _run(item, shots):
    circuit, flips = item.circuit, {}
    if hasattr(item, "samplex"):  # twirling
        item.samplex.finalize()
        rng = np.random.default_rng(0)
        flips = dict(broadcast_sample(item.samplex, item.samplex_arguments, item.shape, rng))
        values = flips.pop("parameter_values")
    else:
        values = item.circuit_arguments if circuit.num_parameters else np.empty(0)
    rows = values.reshape(-1, values.shape[-1]) if values.size else [[]]
    words = np.array([_shots(circuit.assign_parameters(row), shots) for row in rows])
    words = words.reshape(*values.shape[:-1], shots, 1)
    return flips | {
        register.name: (words >> [circuit.find_bit(bit).index for bit in register]) % 2 == 1
        for register in circuit.cregs
    }


def _shots(circuit, shots):
    gates, measured = circuit.copy_empty_like(), {}
    for gate in circuit.data:
        if gate.name == "measure":
            measured[circuit.find_bit(gate.clbits[0]).index] = circuit.find_bit(
                gate.qubits[0]
            ).index
        elif gate.name not in ("barrier", "delay"):
            gates._append(gate)
    law = Statevector(gates).probabilities([measured[bit] for bit in range(circuit.num_clbits)])
    return np.searchsorted(np.cumsum(law), np.random.default_rng(1).random(shots))
