"""The default flag is the last qubit, unless that is scratch."""

import warnings

import numpy as np
import pytest
from qiskit import AncillaRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit.library import IntegerComparator
from qiskit.quantum_info import Statevector
from qiskit.transpiler import CouplingMap

from qcircuits import AccuracyWarning, amplitude_amplification, probability_to_phase

pytestmark = pytest.mark.filterwarnings("error::qcircuits.AccuracyWarning")


def six_or_more():
    """Qubit 3 reads 1 for a quarter of the numbers, and two ancillas follow it."""
    with warnings.catch_warnings(action="ignore"):
        comparator = IntegerComparator(3, 6)
    circuit = QuantumCircuit(*comparator.qregs)
    circuit.h(range(3))
    return circuit.compose(comparator)


def routed(circuit):
    line = CouplingMap.from_line(8)
    return transpile(circuit, coupling_map=line, basis_gates=["u", "cx"], seed_transpiler=0)


@pytest.mark.parametrize("change", [lambda circuit: circuit, routed])
def test_a_comparators_clean_ancillas_are_passed_over(change):
    with pytest.warns(AccuracyWarning, match="ancilla.*qubit 3 is taken"):
        amplified = amplitude_amplification(change(six_or_more()), iterations=1)
    assert Statevector(amplified).probabilities([3])[1] == pytest.approx(1)


def test_scratch_that_is_not_declared_is_noticed():
    circuit = QuantumCircuit(6).compose(six_or_more())
    with pytest.warns(AccuracyWarning, match="never reads 1"):
        probability_to_phase(circuit, t=2, error=1e-3)
    phase = Statevector(probability_to_phase(circuit, t=2, error=1e-3, flag=3))[0]
    assert np.angle(phase) == pytest.approx(0.5, abs=2e-3)


def test_an_ancilla_that_is_the_flag_stays_so():
    circuit = QuantumCircuit(QuantumRegister(2), AncillaRegister(1))
    circuit.h([0, 1])
    circuit.ccx(0, 1, 2)
    with pytest.warns(AccuracyWarning, match="qubit 2 is taken"):
        amplified = amplitude_amplification(circuit, iterations=1)
    assert amplified == amplitude_amplification(circuit, iterations=1, flag=-1)
    assert Statevector(amplified).probabilities([2])[1] == pytest.approx(1)
