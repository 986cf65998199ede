"""Places where the paper is right, and where following it to the letter costs too much."""

import math

import numpy as np
from scipy import optimize

from qcircuits.estimators.estimator import Cost
from qcircuits.estimators.jordan import paper_grid
from qcircuits.estimators.mlmc import MAX_LEVEL, Mlmc
from samplers.verify import bounds
from samplers.verify.paper import Finding


def amplification_margin() -> Finding:
    def least_error(top: float) -> float:
        """Of an odd polynomial of degree 21 that stays within ±1, against 4a up to 4a = top."""
        near, everywhere = np.linspace(0, top / 4, 100), np.cos(np.linspace(0, np.pi / 2, 400))
        fit, cap = (np.cos(np.outer(np.arccos(a), np.arange(1, 22, 2))) for a in (near, everywhere))
        gap, none = -np.ones((len(fit), 1)), np.zeros((len(cap), 1))
        rows = np.block([[fit, gap], [-fit, gap], [cap, none], [-cap, none]])
        limits = np.r_[4 * near, -4 * near, np.ones(2 * len(cap))]
        best = optimize.linprog(np.eye(12)[-1], rows, limits, bounds=(None, None))
        return math.nan if best.fun is None else float(best.fun)

    full, half = least_error(1), least_error(0.5)
    return Finding(
        "prop:phase-oracle",
        f"Amplify amplitudes up to 1: by 4 at degree 21, the least error is {full:.1g}",
        f"Amplify up to 1/2: the error can be {half:.1g}",
        full > 100 * half,
    )


def mlmc_constant() -> Finding:
    def cost(max_level: int) -> float:
        return Mlmc(max_level).cost(lambda rmse: Cost((0, 0), 1 / rmse, 0, 0), rmse=1).queries

    capped = Mlmc()
    return Finding(
        "algo:MLMC",
        f"The cost keeps its order. Its mean is {cost(MAX_LEVEL):.0f} times one estimate's, and "
        "no depth is too great to be drawn",
        f"With the level capped at {capped.max_level} it is {cost(capped.max_level):.0f} times, "
        f"and the bias is at most {capped.bias_bound(1):.2g}σ̂",
        math.isclose(cost(MAX_LEVEL), bounds.mlmc_cost_factor(), rel_tol=1e-3),
    )


def coherent_grid() -> Finding:
    def qubits(constant: float) -> int:
        beta = constant / 0.2**2  # L = σ = M = 1, ε = 0.2, d = 2
        return 2 * paper_grid(2, 1, beta, 0.2**2 / (beta**2 * 2**3 * 12000**2))[0]

    return Finding(
        "algo:QuantumStochasticGradient",
        f"At σ/ε = 5 and d = 2, its ε' takes {qubits(164)} grid qubits before any seed or readout",
        f"The proof's 160 for 164 in β still takes {qubits(160)}. A coarse dithered grid serves",
        qubits(160) > 26,
    )


REMARKS = amplification_margin, mlmc_constant, coherent_grid
