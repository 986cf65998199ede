"""Intervals of decoded counts, a grid that is too wide, and the decoder of amplitudes."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit_aer import AerSimulator

from qcircuits import (
    AccuracyWarning,
    amplitude_estimation,
    decode_amplitude,
    jordan_circuit,
    mean_circuit,
)
from qcircuits.hardware.backends import SIMULATORS
from qcircuits.readouts.counts import tally
from tests.support import Z

pytestmark = pytest.mark.filterwarnings("error::qcircuits.AccuracyWarning")

TRIALS = 60
LEAST = 0.95 - Z * np.sqrt(0.95 * 0.05 / TRIALS)


def counts_of(circuit, shots, rng, noise=0.0):
    law = SIMULATORS["blocks"].probabilities(circuit)
    drawn = rng.multinomial(shots, (1 - noise) * law / law.sum() + noise / len(law))
    return {int(outcome): int(drawn[outcome]) for outcome in np.flatnonzero(drawn)}


def sine(x, **given):
    known = {"bits": 4, "gradient_bound": 1, "smoothness": 1}
    return jordan_circuit(lambda points: np.sin(points).sum(axis=1), x, **known | given)


def coin(p, **given):
    circuit = QuantumCircuit(1)
    circuit.ry(2 * np.arcsin(np.sqrt(p)), 0)
    return amplitude_estimation(circuit, **{"bits": 4, "flag": 0} | given)


@pytest.mark.parametrize(("shots", "widest"), [(5, 2.5), (10**5, 0.7)])
@pytest.mark.parametrize("kind", ["sine", "uniform", "mean"])
def test_a_readouts_interval_covers(kind, shots, widest):
    rng, held = np.random.default_rng(0), []
    for place in rng.uniform(0, 3, TRIALS):
        if kind == "mean":
            readout, truth = mean_circuit([1, 2, 6], sigma=2.2, steps=16, centre=2 * place), 3
        else:
            readout, truth = sine([place, 1], window=kind, bits=3), np.cos([place, 1])
        low, high = readout.interval(counts_of(readout.circuit, shots, rng))
        held.append((low < truth) & (truth < high))
        assert np.median(high - low) / 2 < widest * readout.cell * (1 if shots > 5 else 3)
    assert np.mean(held, axis=0).min() > LEAST


@pytest.mark.parametrize("noise", [0.2, 0.6])
def test_under_noise_a_readout_measures_its_own_variance(noise):
    readout, rng = sine([1.0]), np.random.default_rng(0)
    counts = [counts_of(readout.circuit, 300, rng, noise) for _ in range(200)]
    stated = [readout.dial.variance(tally(each, readout.circuit)) for each in counts]
    scatter = np.var([readout.decode(each) for each in counts])
    assert scatter == pytest.approx(np.mean(stated), rel=Z * np.sqrt(2 / len(counts)))


def test_on_a_wide_grid_curvature_blurs_jordans_peak():
    def bowl(side):
        known = {"bits": 5, "gradient_bound": 3, "smoothness": 2, "side": side}
        return jordan_circuit(lambda points: points[:, 0] ** 2, [0.5], **known)

    with pytest.warns(AccuracyWarning, match="use a `side` of 0.04 or less"):
        wide = bowl(2.0)
    peaks = [SIMULATORS["blocks"].probabilities(each.circuit).max() for each in (bowl(0.02), wide)]
    assert peaks[0] > 0.75 > 0.15 > peaks[1]
    with pytest.warns(AccuracyWarning, match="`side`"):
        wide.decode(counts_of(wide.circuit, 1000, np.random.default_rng(0)))


@pytest.mark.parametrize("side", [0, -1, np.nan, np.inf, "1", 1e-300, 1e-15])
def test_a_side_that_cannot_be_used_is_refused(side):
    with pytest.raises(ValueError, match="side"):
        sine([1.0], side=side)


@pytest.mark.parametrize("window", ["uniform", "sine"])
def test_a_decoded_amplitude_has_the_standard_error_that_it_states(window):
    rng, scores = np.random.default_rng(0), []
    for p in rng.uniform(0, 1, TRIALS):
        circuit = coin(p, window=window)
        estimate = decode_amplitude(circuit, counts_of(circuit, 400, rng))
        scores.append((estimate.value - p) / estimate.standard_error)
        # Outcomes lie up to 0.2 apart. Near one, a uniform window hardly shows on which side p is.
        assert estimate.standard_error < (0.01 if window == "sine" else 0.05)
    assert np.mean(np.square(scores)) == pytest.approx(1, abs=Z * np.sqrt(2 / TRIALS))
    assert estimate.queries == 400 * 15


@pytest.mark.parametrize("p", [0, 0.3, 0.5, 1])
def test_a_transpiled_circuit_and_aers_counts_decode(p):
    aer = AerSimulator(seed_simulator=0)
    circuit = transpile(coin(p, window="sine"), aer)
    low, high = decode_amplitude(circuit, aer.run(circuit).result().get_counts()).interval(0.999)
    assert p - 0.05 < low <= p <= high < p + 0.05


def test_counts_that_are_mostly_noise_draw_a_warning():
    circuit, rng = coin(0.3), np.random.default_rng(0)
    low, high = decode_amplitude(circuit, counts_of(circuit, 2000, rng, 0.1)).interval(0.999)
    assert low < 0.3 < high
    for noise in (0.5, 1):
        with pytest.warns(AccuracyWarning, match="do not fit an ideal circuit"):
            decode_amplitude(circuit, counts_of(circuit, 2000, rng, noise))


def test_counts_of_another_window_draw_a_warning():
    counts = counts_of(coin(0.3, window="sine"), 1024, np.random.default_rng(0))
    with pytest.warns(AccuracyWarning, match="do not fit an ideal circuit"):
        decode_amplitude(coin(0.3), counts)


@pytest.mark.parametrize(("p", "window"), [(0.51, "uniform"), (0, "sine")])
def test_a_narrow_interval_covers_where_the_likelihood_is_lopsided(p, window):
    circuit, rng = coin(p, window=window), np.random.default_rng(0)
    found = (decode_amplitude(circuit, counts_of(circuit, 1024, rng)) for _ in range(TRIALS))
    held = [low <= p <= high for low, high in (each.interval(0.5) for each in found)]
    assert np.mean(held) > 0.5 - Z * 0.5 / np.sqrt(TRIALS)


@pytest.mark.parametrize(
    ("circuit", "counts", "message"),
    [
        (QuantumCircuit(4, 4), {"0000": 1}, "amplitude_estimation made"),
        ({"0000": 1}, coin(0.3), "give first the circuit"),
        (coin(0.3), {"00": 1}, "not an outcome"),
        (coin(0.3).measure_all(inplace=False), {"0": 1}, "measurements were changed"),
        (coin(0.3), {}, "at least one shot"),
    ],
)
def test_what_cannot_be_decoded_is_refused(circuit, counts, message):
    with pytest.raises(ValueError, match=message):
        decode_amplitude(circuit, counts)
