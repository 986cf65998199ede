"""Each block against its own decomposition: the gates that it states, and the function."""

import math
from collections import Counter

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Operator, Statevector

from qcircuits.arithmetic.adders import Add, AddOrSubtract, Load, Product
from qcircuits.arithmetic.angles import Arcsine, BitPhases, Cordic, SignPhases, SquareRoot
from qcircuits.arithmetic.block import assemble
from qcircuits.arithmetic.comparators import AtLeast, Piecewise
from qcircuits.arithmetic.lookup import UnaryLookup
from qcircuits.arithmetic.states import FlipSign, Spread
from qcircuits.arithmetic.vectors import Inlier, Projection, Tilt
from qcircuits.circuits.grid import Grid
from qcircuits.circuits.states import AboutZero, index_reflection

RNG = np.random.default_rng(0)


def random_lookup(address_bits, rows, bits, density=0.5):
    return UnaryLookup(address_bits, rows, bits, RNG.random((rows, bits)) < density)


BLOCKS = [
    Load(5, -3),
    *(Add(*shape) for shape in [(1, 1), (2, 2), (3, 7), (3, 7, False), (16, 16)]),
    AddOrSubtract(4, 6),
    Product(4, 6, 8),
    Product(4, 2, 3),
    AtLeast(6, -11),
    Piecewise(7, 5, (3, 21), (None, 21)),
    *(random_lookup(*shape) for shape in [(1, 1, 2), (1, 2, 2), (4, 9, 3), (5, 32, 4, 0.9)]),
    Cordic(12, 7),
    Cordic(30, 16),
    SquareRoot(1),
    SquareRoot(9),
    Arcsine(1000, 0.01),
    BitPhases((0.1, 0.2)),
    SignPhases((0.1, 0.2)),
    SignPhases((0.1, 0.2), flagged=True),
    *(FlipSign(bits, 1, others=bits == 3) for bits in (1, 2, 3, 16)),
    *(Spread(*shape) for shape in [(1, 1), (3, 8), (5, 19)]),
    Projection(4, True, 3, 2, (5, -7), 8, 13),
    Tilt(4, True, 3, 6, (5, -7), 8, 13),
    Tilt(4, False, 3, 6, (5, -7), 8, 13),
    Inlier(2, 4, 30),
]
STANDARD = {"x", "cx", "ccx", "z", "cz", "h", "p", "rz", "ry"}


def standard_gates(circuit, wires=None):
    """By Qiskit's own definitions, with none of this package's walkers."""
    for step in circuit.data:
        at = [circuit.find_bit(qubit).index for qubit in step.qubits]
        at = [wires[qubit] for qubit in at] if wires else at
        if step.name in STANDARD:
            yield step.name, at
        else:
            yield from standard_gates(step.operation.definition, at)


def evaluate(block, **inputs):
    """The final bits (qubits, cases), and the Toffolis that took their target to 0 in all cases."""
    cases = len(next(iter(inputs.values())))
    bits, erasures = np.zeros((block.num_qubits, cases), dtype=bool), 0
    for name, numbers in inputs.items():
        for place, wire in enumerate(block.wires[name]):
            bits[wire] = np.asarray(numbers) >> place & 1
    for name, (*controls, target) in standard_gates(block.circuit()):
        was_set = bits[target].any()
        bits[target] ^= bits[controls].all(axis=0)
        erasures += name == "ccx" and was_set and not bits[target].any()
    assert not bits[list(block.wires.get("scratch", ()))].any()
    return bits, erasures


def number(bits, wires, signed=False):
    unsigned = (1 << np.arange(len(wires))) @ bits[list(wires)]
    return wrapped(unsigned, len(wires)) if signed else unsigned


def wrapped(numbers, bits):
    return (numbers + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1)


def every(*ranges):
    return [axis.ravel() for axis in np.meshgrid(*ranges)]


def angle(bits, signs, cordic):
    return cordic.angles @ (1 - 2.0 * bits[signs])


@pytest.mark.parametrize("block", BLOCKS, ids=lambda block: block.name)
def test_a_block_has_the_gates_that_it_states(block):
    for gate in (block.gate, block.gate.inverse()):
        counts = Counter(name for name, _ in standard_gates(gate.definition))
        assert counts["ccx"] == block.cost.toffolis
        assert counts["cx"] + counts["cz"] == block.cost.cnots
        assert counts["p"] + counts["rz"] + counts["ry"] == block.cost.rotations


def test_the_erasures_that_blocks_state_return_a_qubit_to_zero():
    a, b = every(range(32), range(32))
    cases = [
        (Add(5, 5), {"source": a, "target": b}),
        (AtLeast(5, 3), {"value": a}),
        (random_lookup(5, 32, 2), {"address": a}),
    ]
    for block, inputs in cases:
        assert evaluate(block, **inputs)[1] == block.cost.erasures


@pytest.mark.parametrize("signed", [True, False])
@pytest.mark.parametrize(("source_bits", "bits"), [(1, 1), (1, 2), (3, 5), (4, 4)])
def test_adders(source_bits, bits, signed):
    a, b, control = every(range(2**source_bits), range(2**bits), range(2))
    addend = wrapped(a, source_bits) if signed else a
    for block, inputs, sign in [
        (Add(source_bits, bits, signed), {}, 1),
        (AddOrSubtract(source_bits, bits, signed), {"control": control}, 2 * control - 1),
    ]:
        found, _ = evaluate(block, source=a, target=b, **inputs)
        assert np.array_equal(number(found, block.wires["target"]), (b + sign * addend) % 2**bits)
        assert np.array_equal(number(found, block.wires["source"]), a)


def test_a_product():
    block, (k, a, b) = Product(3, 4, 8), every(range(8), range(-8, 8), [-40, 0, 17])
    found, _ = evaluate(block, k=k, source=a, target=b)
    assert np.array_equal(number(found, block.wires["target"], True), b + (2 * k - 7) * a)


def test_comparators_and_pieces():
    value = np.arange(-8, 8)
    for threshold in value.tolist():
        found, _ = evaluate(AtLeast(4, threshold), value=value)
        assert np.array_equal(found[4], value >= threshold)
    block = Piecewise(4, 3, (-3, 1, 6), (5, None, 2))
    expected = np.select([value >= 6, value >= 1, value >= -3], [2, value, 5])
    assert np.array_equal(number(evaluate(block, value=value)[0], block.wires["result"]), expected)


@pytest.mark.parametrize("density", [0.2, 0.9])
@pytest.mark.parametrize("rows", [1, 7, 9, 16])
def test_a_lookup_writes_its_rows_and_nothing_past_them(rows, density):
    block = random_lookup(4, rows, 5, density)
    found, _ = evaluate(block, address=np.arange(16))
    assert np.array_equal(found[4:9].T, np.pad(block.table, [(0, 16 - rows), (0, 0)]))
    assert np.array_equal(number(found, range(4)), np.arange(16))


def cnots(circuit):
    return (
        transpile(circuit, basis_gates=["u", "cx"], optimization_level=0).count_ops().get("cx", 0)
    )


@pytest.mark.parametrize("density", [0.5, 1])
def test_a_lookup_of_256_words_takes_at_most_512_toffolis_and_6000_cnots(density):
    circuit = random_lookup(8, 256, 16, density).circuit()
    assert circuit.count_ops()["ccx"] <= 512
    assert cnots(circuit) <= 6000


def test_a_reflection_on_16_qubits_takes_under_200_cnots():
    assert cnots(FlipSign(16, others=True).circuit()) < 200


def test_a_fused_reflection_has_no_scratch_and_is_still_not_exponential():
    eight = AboutZero(8)
    np.testing.assert_allclose(Operator(eight.definition).data, np.diag(eight.entries), atol=1e-12)
    assert cnots(AboutZero(16).definition) < 1000


def test_square_roots():
    block, value = SquareRoot(6), np.arange(4**6)
    root = number(evaluate(block, value=value)[0], range(7, 13))
    assert root.tolist() == [math.isqrt(each) for each in value]


@pytest.mark.parametrize("error", [0.1, 1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize("spare_bits", [1, 9])
def test_an_angle_is_within_its_stated_error(error, spare_bits):
    steps, length = Cordic.plan(error)
    block = Cordic(length.bit_length() + spare_bits, steps)
    top = 2 ** (block.bits - 1)
    turn = RNG.uniform(-np.pi / 2, np.pi / 2, 4000)
    size = np.where(RNG.random(4000) < 0.5, length + 1, RNG.uniform(length + 1, top - 1, 4000))
    x = np.r_[np.rint(size * np.cos(turn)), top - 1, top - 1, 0, 0, length].astype(int)
    y = np.r_[np.rint(size * np.sin(turn)), top - 1, -top, -top, top - 1, 0].astype(int)
    worst = np.abs(angle(evaluate(block, x=x, y=y)[0], block.signs, block) - np.arctan2(y, x)).max()
    assert error / 10 < worst <= block.error(length) <= error


@pytest.mark.parametrize(
    ("full", "error"), [(1, 0.1), (777, 1e-3), (2**40 + 5, 1e-2), (10**7, 1e-7)]
)
def test_an_arcsine_is_within_its_stated_error(full, error):
    block, value = Arcsine(full, error), np.r_[0, 1, full - 1, full, RNG.integers(full, size=500)]
    found = angle(evaluate(block, value=value)[0], block.signs, block.cordic)
    assert np.abs(found - np.arctan2(value**0.5, (full - value) ** 0.5)).max() <= error


@pytest.mark.parametrize("signed", [True, False])
def test_projections(signed):
    a, b, k, m = every(range(8), range(8), range(4), range(4))
    first, second = (wrapped(each, 3) if signed else each for each in (a, b))
    block = Projection(3, signed, 2, 1, (5, -7), 6, 9)
    found, _ = evaluate(block, value=a + 8 * b, grid=k + 4 * m)
    expected = (2 * k - 3) * (2 * first - 5) + (2 * m - 3) * (2 * second + 7)
    assert np.array_equal(number(found, block.wires["total"], True), expected)
    block = Tilt(3, signed, 2, 2, (5, -7), 6, 9)
    found, _ = evaluate(block, value=a, grid=k + 4 * m)
    expected = 4 * first - 5 * (2 * k - 3) + 7 * (2 * m - 3)
    assert np.array_equal(number(found, block.wires["total"], True), expected)


@pytest.mark.parametrize("limit", [0, 25, 64, 1000])
def test_outliers_are_replaced_by_zero(limit):
    block, (a, b) = Inlier(2, 4, limit), every(range(16), range(16))
    inside = wrapped(a, 4) ** 2 + wrapped(b, 4) ** 2 <= limit
    found, _ = evaluate(block, vector=a + 16 * b)
    assert np.array_equal(number(found, block.wires["result"]), (a + 16 * b) * inside)


def on_clean_scratch(block):
    size = 2 ** (block.num_qubits - block.scratch)
    return Operator(block.circuit()).data[:size, :size]


@pytest.mark.parametrize("bits", [1, 2, 4])
@pytest.mark.parametrize("others", [False, True])
def test_a_sign_flip(bits, others):
    signs = np.where((np.arange(2**bits) == 1) != others, -1, 1)
    np.testing.assert_allclose(on_clean_scratch(FlipSign(bits, 1, others)), np.diag(signs))


@pytest.mark.parametrize(("bits", "size"), [(1, 1), (2, 3), (3, 5), (3, 6), (3, 7), (3, 8)])
def test_a_linear_preparation_is_the_same_unitary_as_the_fused_one(bits, size):
    fused = Operator(index_reflection(bits, size, None).prepare).data
    np.testing.assert_allclose(on_clean_scratch(Spread(bits, size)), fused, atol=1e-12)
    np.testing.assert_allclose(fused[:, 0], (np.arange(2**bits) < size) / size**0.5, atol=1e-12)


def test_phases_from_bits_and_signs():
    bit = np.arange(8)[:, None] >> np.arange(3) & 1
    linear = np.diag(on_clean_scratch(BitPhases((0.1, 0.2, 0.7))))
    np.testing.assert_allclose(linear, np.exp(1j * bit @ [0.1, 0.2, 0.7]))
    flagged = np.diag(on_clean_scratch(SignPhases((0.3, 0.5), flagged=True)))
    sign = 1 - 2 * bit
    np.testing.assert_allclose(flagged, np.exp(1j * (sign[:, :2] @ [0.3, 0.5]) * sign[:, 2]))


@pytest.mark.parametrize("window", ["uniform", "sine", "hann"])
def test_a_wide_window_is_prepared_without_a_table(window):
    grid = Grid(1, 11, window)
    circuit = assemble(QuantumCircuit(11), grid.open(dither=np.array([0.3])))
    expected = grid.amplitudes * np.exp(-0.6j * np.pi * grid.axis)
    np.testing.assert_allclose(Statevector(circuit).data, expected, atol=1e-12)
    assert cnots(circuit) < 2 * 11**2
