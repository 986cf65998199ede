"""A small run whose every round depends on the shots of the last, as a chain's does."""

from qiskit import QuantumCircuit

from qcircuits import Hardware
from qcircuits.execution.executor import Task

STEPS = 3


def coin(angle):
    circuit = QuantumCircuit(1, 1)
    circuit.h(0)
    circuit.rz(angle, 0)
    circuit.h(0)
    circuit.measure(0, 0)
    return circuit


def toss(executor, steps=STEPS, seed=0):
    shares = [0.2, 0.7]
    for step in range(steps):
        tasks = [Task(coin(1 + share), 1, seed=1000 * seed + step) for share in shares[-2:]]
        shares += [outcomes.mean() for outcomes in executor.run(tasks)]
    return shares


def run(backend="ibm:manila", steps=STEPS, seed=0, **options):
    with Hardware(backend, **{"confirm": True} | options) as hardware:
        return toss(hardware, steps, seed)
