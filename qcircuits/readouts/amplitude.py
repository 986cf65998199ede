"""From the counts of amplitude estimation to a probability, by their likelihood."""

import numpy as np
from qiskit import QuantumCircuit
from scipy.special import logsumexp, softmax

from qcircuits.arrays import Array
from qcircuits.circuits.amplitude import COUNTER
from qcircuits.circuits.grid import Grid
from qcircuits.circuits.queries import STAMP
from qcircuits.estimators.estimate import Estimate
from qcircuits.estimators.margin import Margin
from qcircuits.execution.ledger import Ledger
from qcircuits.frames import issue_warnings
from qcircuits.readouts.counts import Counts, tally

NOISE = np.array([1e-6, 1e-3, 0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.7])  # shares of random outcomes
BEARABLE_NOISE = 0.15  # past it a device's errors are seldom uniform, as the likelihood takes them
REACH = 8  # bins each way from the commonest outcome; one shot is further off 3% of the time
POINTS = 257  # of a scan; the second then resolves the standard error of a billion shots
NEGLIGIBLE = 15  # of the log likelihood, below its peak


def decode_amplitude(circuit: QuantumCircuit, counts: Counts) -> Estimate:
    """The probability p, from Qiskit's `counts` of a `circuit` made by `amplitude_estimation`.

    The value is the mean of p under the likelihood of all the shots, so it reads between the
    outcomes sin²(π·y/2**bits). The result has a `standard_error`, an `interval` and the `queries`
    of all the shots. Counts that no ideal circuit would give draw an `AccuracyWarning`.

    >>> from qiskit.primitives import StatevectorSampler
    >>> from qcircuits import amplitude_estimation
    >>> coin = QuantumCircuit(1)
    >>> _ = coin.ry(2 * np.arcsin(0.3**0.5), 0)
    >>> circuit = amplitude_estimation(coin, bits=4, window="sine")
    >>> counts = StatevectorSampler(seed=0).run([circuit]).result()[0].data.outcome.get_counts()
    >>> round(decode_amplitude(circuit, counts).value, 2)
    0.3
    """
    if not isinstance(circuit, QuantumCircuit) or COUNTER not in circuit.metadata:
        raise ValueError("give first the circuit that amplitude_estimation made, then its counts")
    if circuit.num_clbits != (grid := Grid(1, *circuit.metadata[COUNTER])).bits:
        raise ValueError("this circuit's measurements were changed; give it as it was made")
    shots = tally(counts, circuit)
    top = min(commonest := int(shots.argmax()), grid.size - commonest)
    low, high = max(0.0, top - REACH), min(grid.size / 2, top + REACH)
    for _ in range(2):
        peaks, step = np.linspace(low, high, POINTS, retstep=True)
        likelihoods = np.array([_log_likelihoods(shots, grid, peak) for peak in peaks])
        each = logsumexp(likelihoods, axis=1)
        held = peaks[each > each.max() - NEGLIGIBLE]
        low, high = max(low, held[0] - step), min(high, held[-1] + step)
    weights, values = softmax(each), np.sin(np.pi * peaks / grid.size) ** 2
    value = float(weights @ values)
    variance, taken = float(weights @ (values - value) ** 2), round(shots.sum())
    calls = taken * circuit.metadata[STAMP]["queries"]
    return Estimate(
        value,
        Ledger(quantum=calls, circuits=1, shots=taken, qubits=circuit.num_qubits),
        "amplitude",
        warnings=issue_warnings(_doubts(likelihoods.max(axis=0), shots)),
        standard_error=variance**0.5,
        # Where the likelihood has two peaks or ends at an edge, its mean lies off the likeliest p.
        _margin=Margin.of_readout(variance**0.5, abs(value - values[each.argmax()])),
    )


def _log_likelihoods(shots: Array, grid: Grid, peak: float) -> Array:
    """For each share of noise, where the ideal outcomes peak at ±`peak`."""
    one = np.abs(np.fft.fft(grid.amplitudes * np.exp(2j * np.pi * peak * grid.axis))) ** 2
    (seen,) = shots.nonzero()
    ideal = (one[seen] + one[-seen]) / 2
    logs: Array = np.log(np.outer(1 - NOISE, ideal) + NOISE[:, None]) @ shots[seen]
    return logs


def _doubts(by_noise: Array, shots: Array) -> list[str]:
    """From the best log likelihood at each share of noise."""
    seen, freedom = shots[shots > 0], len(shots) - 1
    misfit = max(freedom, seen @ np.log(seen * len(shots) / seen.sum()) - by_noise.max())
    if by_noise[NOISE <= BEARABLE_NOISE].max() < by_noise.max() - NEGLIGIBLE:
        finding = f"about {NOISE[by_noise.argmax()]:.0%} of the shots, or more, look random"
    # Chernoff's bound on a chi-squared tail, which also holds where most outcomes are rare.
    elif misfit - freedom * (1 + np.log(misfit / freedom)) > NEGLIGIBLE:
        finding = "the histogram has another shape than any p would give"
    else:
        return []
    return [
        f"{finding}, so the counts do not fit an ideal circuit, and the estimate and its interval "
        "may be wrong; use a less noisy backend, and check that these are this circuit's counts"
    ]
