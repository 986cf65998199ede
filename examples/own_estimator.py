"""A mean estimator of your own: iterative amplitude estimation, beside the built-in ones.

The method is that of Grinko, Gacon, Zoufal and Woerner (arXiv:1912.05559). The mean is written as
sin²θ. After k Grover iterations the flag reads 1 with probability (1 - cos Kθ)/2, for K = 4k + 2.
"""

import numpy as np
from scipy.stats import binomtest

import qlangevin as ql


class IterativeAmplitude:
    name, shots, confidence = "iterative", 24, 0.99

    def estimate(self, problem):
        if problem.bounds is None:
            raise ValueError("iterative amplitude estimation needs bounds around every value")
        low, high = problem.bounds
        # A 99% interval is five standard errors wide, so four leave a margin.
        width = 4 * problem.rmse / np.sqrt(problem.dim) / (high - low)
        means = []
        for coordinate in range(problem.dim):
            share = yield from self.narrow(problem, problem.amplitude(coordinate, low, high), width)
            means.append(low + (high - low) * share)
        return means

    def narrow(self, problem, marked, width):
        """The flag's probability, from an interval on θ that shrinks until it is narrow enough."""
        interval, turns, ones, shots = np.array([0, np.pi / 2]), 2, 0, 0
        while np.ptp(np.sin(interval) ** 2) > width:
            if (deeper := deepest_turns(interval, turns)) != turns:
                turns, ones, shots = deeper, 0, 0
            circuit = ql.amplitude_amplification(marked, iterations=turns // 4)
            circuit.measure_all()
            outcomes = yield from problem.run(circuit, self.shots)
            ones, shots = ones + np.sum(outcomes >> circuit.num_qubits - 1), shots + self.shots
            chances = np.array(binomtest(int(ones), shots).proportion_ci(self.confidence))
            angles, half = np.arccos(1 - 2 * chances), turns * interval.mean() // np.pi
            interval = (half * np.pi + (np.pi - angles[::-1] if half % 2 else angles)) / turns
        return np.mean(np.sin(interval) ** 2)


def deepest_turns(interval, turns):
    """The largest K, at least twice the last, for which cos Kθ is monotonic on the interval."""
    for candidate in range(int(np.pi / np.ptp(interval) - 2) // 4 * 4 + 2, 2 * turns - 1, -4):
        first, last = candidate * interval / np.pi
        if np.floor(first) == np.ceil(last) - 1:
            return candidate
    return turns


if __name__ == "__main__":
    values = np.random.default_rng(0).beta(2, 5, size=8)
    known = {"sigma": values.std(), "bounds": (0, 1), "rmse": 0.003, "backend": "blocks"}
    print(f"{'method':12}{'measured rmse':>14}{'queries':>9}{'their product':>15}")
    for method in IterativeAmplitude(), "amplitude", "reflection":
        runs = [ql.estimate_mean(values, method=method, seed=seed, **known) for seed in range(20)]
        error = np.sqrt(np.mean([(run.value - values.mean()) ** 2 for run in runs]))
        queries = np.mean([run.queries for run in runs])
        print(f"{runs[0].method:12}{error:14.4f}{queries:9,.0f}{error * queries:15.2f}")
