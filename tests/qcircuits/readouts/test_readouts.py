import functools
import io
import re
import warnings

import numpy as np
import pytest
from qiskit import qpy, transpile
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.result import QuasiDistribution
from qiskit_aer import AerSimulator

from qcircuits import AccuracyWarning, FixedPoint, RunError
from qcircuits.circuits.forms import FORMS
from qcircuits.hardware.backends import SIMULATORS
from qcircuits.readouts.jordan import jordan_circuit
from qcircuits.readouts.mean import mean_circuit
from tests.support import Z

pytestmark = pytest.mark.filterwarnings("error::qcircuits.AccuracyWarning")

SHOTS = 1024
CELLS = 0.15 + Z * 0.6 / np.sqrt(SHOTS)  # curvature or bending, and a shot errs by 0.6 cells
POINT, GRADIENT = [0.5, -1], [-np.cos(0.5), np.sin(0.5) - 2]


def wave(points):
    return np.sin(points[:, 0]) * points[:, 1] + points[:, 1] ** 2


def jordan(f=wave, x=POINT, **changes):
    return jordan_circuit(f, x, **{"bits": 3, "gradient_bound": 3, "smoothness": 4} | changes)


def mean(values=(1, 2, 6), **changes):
    return mean_circuit(values, **{"sigma": 2.2, "steps": 16} | changes)


def shots_of(readout, shots=SHOTS):
    law = SIMULATORS["blocks"].probabilities(readout.circuit)
    drawn = np.random.default_rng(0).multinomial(shots, law / law.sum())
    return {int(outcome): int(drawn[outcome]) for outcome in np.flatnonzero(drawn)}


def on_stock_aer(circuit):
    aer = AerSimulator(seed_simulator=0, max_parallel_threads=1)
    return aer.run(transpile(circuit, aer), shots=SHOTS).result().get_counts()


@pytest.mark.parametrize(
    ("build", "truth", "queries"),
    [
        (jordan, GRADIENT, 2),
        (lambda: jordan(form="explicit", encoding=FixedPoint(9, 2**-8)), GRADIENT, 2),
        (mean, 3, 34),
        (lambda: mean(steps=4, form="explicit", encoding=FixedPoint(4)), 3, 10),
        (
            lambda: mean([[9, -1], [12, 0]], weights=[2, 1], centre=[11, 1], steps=8, bits=3),
            [10, -2 / 3],
            18,
        ),
    ],
)
def test_stock_aer_decodes_a_circuit_and_its_qpy_copy(build, truth, queries):
    readout, file = build(), io.BytesIO()
    qpy.dump(readout.circuit, file)
    file.seek(0)
    assert readout.queries == queries
    for circuit in (readout.circuit, *qpy.load(file)):
        estimate = readout.decode(on_stock_aer(circuit))
        assert np.shape(estimate) == np.shape(truth)
        np.testing.assert_allclose(estimate, truth, atol=CELLS * readout.cell, rtol=0)


@pytest.mark.parametrize("bits", [2, 3, 6])
@pytest.mark.parametrize("slope", [-1, -0.37, 0, 0.5, 1])
def test_every_gradient_up_to_the_bound_is_read(bits, slope):
    readout = jordan(lambda x: slope * x[:, 0] + x[:, 0] ** 2, 0, bits=bits, gradient_bound=1)
    assert abs(readout.decode(shots_of(readout))[0] - slope) <= CELLS * readout.cell


@pytest.mark.parametrize(("steps", "offset"), [(2, -3.9), (11, 3.9), (64, -0.68)])
def test_a_mean_at_the_edge_of_the_range_is_read(steps, offset):
    readout = mean(np.array([-1, 1]) + 50 + offset, sigma=1, steps=steps, centre=50)
    assert abs(readout.decode(shots_of(readout)) - 50 - offset) <= CELLS * readout.cell


def test_counts_decode_alike_in_every_shape():
    readout = jordan()
    counts = shots_of(readout)
    spellings = "{:06b}".format, hex, bin, np.int64, lambda k: f"{k >> 3:03b} {k & 7:03b}"
    shapes = [{spell(key): shots for key, shots in counts.items()} for spell in spellings]
    shapes.append({key: shots / SHOTS for key, shots in counts.items()})
    for shape in shapes:
        np.testing.assert_allclose(readout.decode(shape), readout.decode(counts))
    twice = on_stock_aer(readout.circuit.measure_all(inplace=False))
    np.testing.assert_allclose(readout.decode(twice), GRADIENT, atol=CELLS)


@pytest.mark.parametrize(
    "counts", [{}, {"0101": 9}, {64: 9}, {"0x40": 9}, {-1: 9}, {"x": 9}, {1: -2}, {1: np.nan}, [{}]]
)
def test_counts_that_this_circuit_cannot_give_are_refused(counts):
    with pytest.raises(ValueError, match="counts"):
        jordan().decode(counts)


def test_another_circuits_counts_give_its_value_and_a_warning():
    other = jordan(lambda points: points @ [2, 1])
    with pytest.warns(AccuracyWarning, match="another circuit"):
        np.testing.assert_allclose(jordan().decode(shots_of(other)), [2, 1], atol=CELLS)
    assert other.circuit.name != jordan().circuit.name


def test_counts_without_a_reading_are_refused():
    with pytest.raises(RunError, match="none of the 9 shots"):
        mean().decode({"010011": 9})
    for readout in (jordan(), jordan(bits=2), mean()):
        with pytest.raises(RunError, match="no peak"):
            readout.decode(dict.fromkeys(range(2**readout.circuit.num_clbits), 16))


def test_one_shot_decodes_and_uniform_noise_cancels():
    readout = jordan()
    np.testing.assert_allclose(readout.decode({"110111": 1}), [-1, -2], atol=1e-12)
    counts = shots_of(readout)
    noisy = {outcome: counts.get(outcome, 0) + 32 for outcome in range(64)}
    np.testing.assert_allclose(readout.decode(noisy), readout.decode(counts))


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: jordan(lambda points: points @ [9, 1]), "gradient_bound"),
        (lambda: jordan(smoothness=0.01), "smoothness"),
        (lambda: jordan(lambda points: np.abs(points[:, 0] - 0.5)), "smoothness"),
        (lambda: mean(sigma=0.5, centre=3.5), "sigma"),
        (lambda: mean(steps=64), "centre"),
        (lambda: mean([101, 102, 106], steps=1), "centre"),
    ],
)
def test_a_false_declaration_is_named_before_and_after_the_shots(build, cause):
    with pytest.warns(AccuracyWarning, match=cause):
        readout = build()
    with pytest.raises((AccuracyWarning, RunError), match=cause):
        readout.decode(shots_of(readout))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "build", [jordan, lambda **changes: mean([0.4, 0.4, 1.4], sigma=0.5, **changes)]
)
def test_a_coarse_encoding_is_refused_with_one_that_fits(build, form):
    with pytest.raises(ValueError, match="too coarse") as refusal:
        build(form=form, encoding=FixedPoint(4))
    bits, power = map(int, re.search(r"\((\d+), 2\*\*(-?\d+)", str(refusal.value)).groups())
    readout = build(encoding=FixedPoint(bits, 2.0**power))
    error = readout.decode(shots_of(readout)) - readout.truth
    assert np.abs(error).max() <= (CELLS + 0.1) * readout.cell


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: jordan(bits=1), "bits"),
        (lambda: jordan(x=np.zeros(9)), "27 qubits"),
        (lambda: jordan(gradient_bound=0), "gradient_bound"),
        (lambda: jordan(lambda points: wave(points) + 1e16), "double precision"),
        (lambda: jordan(form="explicit"), "encoding=FixedPoint"),
        (lambda: mean(steps=10**9), "fewer steps"),
        (lambda: mean(centre=[0, 0]), "centre"),
        (lambda: mean(form="other"), "form"),
    ],
)
def test_bad_input_names_its_cause(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()


@pytest.mark.parametrize("build", [jordan, mean])
def test_boxes_open_level_by_level_to_standard_gates(build):
    circuit, standard = build().circuit, set(get_standard_gate_name_mapping())
    assert len(circuit.data) - circuit.num_clbits <= 8
    for _ in range(4):
        circuit = circuit.decompose(list(set(circuit.count_ops()) - standard))
    assert set(circuit.count_ops()) <= standard


def test_a_plot_holds_the_shots_the_law_and_the_truth_in_the_users_units():
    readout = mean([101, 102, 106], centre=100)
    (axes,) = readout.plot(shots_of(readout)).axes
    lines = {line.get_label(): line for line in axes.lines}
    places, law = lines["exact law"].get_data()
    heights = np.array([bar.get_height() for bar in axes.patches])
    assert lines["truth"].get_xdata()[0] == 103
    assert abs(np.average(places, weights=law) - 103) <= CELLS * readout.cell
    assert np.all(np.abs(heights - law) <= Z * np.sqrt(law + 1))


def test_a_plot_shows_counts_that_cannot_be_decoded():
    with warnings.catch_warnings(action="error"):
        figure = jordan().plot(dict.fromkeys(range(64), 16), circuit=True)
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert "no peak" in " ".join(figure.subfigs[1].get_supxlabel().split())


def measured_by_qubit(readout):
    circuit = readout.circuit.remove_final_measurements(inplace=False)
    circuit.measure_all()
    return on_stock_aer(circuit)


@pytest.mark.parametrize(
    ("build", "right"),
    [
        (jordan, GRADIENT),
        (lambda: mean(centre=2.5), 3),
        (lambda: mean(centre=2.5, form="explicit", encoding=FixedPoint(4)), 3),
    ],
)
def test_counts_of_measure_all_are_read_by_qubit(build, right):
    readout = build()
    estimate = readout.decode(measured_by_qubit(readout))
    np.testing.assert_allclose(estimate, right, atol=CELLS * readout.cell)


@pytest.mark.parametrize("build", [jordan, mean])
def test_such_counts_without_their_registers_are_refused(build):
    readout = build()
    with pytest.raises(RunError, match="measure_all"):
        readout.decode(dict(measured_by_qubit(readout)))


@pytest.mark.parametrize("total", [0.97, 1, 1.02, 3.3, 100.5])
def test_probabilities_are_judged_alike_whatever_their_sum(total):
    readout = jordan()
    with pytest.raises(RunError, match="no peak"):
        readout.decode(dict.fromkeys(range(64), total / 64))
    counts = shots_of(readout)
    scaled = {outcome: total * shots / SHOTS for outcome, shots in counts.items()}
    np.testing.assert_allclose(readout.decode(scaled), readout.decode(counts))


def test_mitigated_quasi_probabilities_decode():
    readout, flips = jordan(), np.array([[0.97, 0.08], [0.03, 0.92]])
    confusion = functools.reduce(np.kron, [flips] * 6)
    noisy = confusion @ SIMULATORS["blocks"].probabilities(readout.circuit)
    shots = np.random.default_rng(0).multinomial(4 * SHOTS, noisy / noisy.sum())
    mitigated = np.linalg.solve(confusion, shots / shots.sum())
    assert mitigated.min() < 0
    estimate = readout.decode(QuasiDistribution(dict(enumerate(mitigated)), shots=4 * SHOTS))
    np.testing.assert_allclose(estimate, GRADIENT, atol=CELLS)
