"""Findings about the paper, and the numbers that it prints for the labels in its LaTeX source."""

import re
from dataclasses import dataclass

PLACES = {
    "lem:var-reduction": "Lemma 2.1",
    "lem:svrgvariance": "Lemma 2.4",
    "thm:qsvrgconvergence": "Theorem 2.5",
    "thm:qlmc": "Theorem 2.6",
    "thm:qhmc-svrg-main": "Theorem 2.8",
    "thm:qhmc-cv-main": "Theorem 2.9",
    "lem:jordan_whp": "Lemma 3.1",
    "lem:mlmc": "Lemma 3.2",
    "prop:phase-oracle": "Proposition 3.5",
    "thm:zeroth-order-gradient1": "Theorem 3.6",
    "thm:high-prob-gradient": "Lemma 3.8",
    "thm:smooth-gradient": "Theorem 3.9",
    "thm:qzhmc": "Theorem 4.1",
    "thm:qzlmc": "Theorem 4.2",
    "lem:optimizerbeta1": "Lemma 5.1",
    "thm:quantum-finite-sum-upper": "Theorem 5.2",
    "prop:local-properties": "Proposition 5.5",
    "lem:Halley": "Lemma 5.6",
    "lem:optimizerbeta": "Lemma 5.7",
    "thm:optimization": "Theorem 5.8",
    "thm:HMC-convergence": "Theorem A.1",
    "lem:svrg-variance1": "Lemma A.2",
    "lem:modified-variance-lemma": "Lemma A.3",
    "lem:modified-variance-lemma2": "Lemma A.4",
    "lem:svrg-quantum-reduce": "Lemma A.5",
    "lem:LSI-one-step-convergence": "Lemma A.6",
    "lem:zeroth-order-gradient1": "Lemma B.1",
    "algo:LMC": "Algorithm 1",
    "algo:qsvrg-lmc": "Algorithm 2",
    "algo:qsvrg-cv": "Algorithm 3",
    "algo:HMC": "Algorithm 4",
    "algo:grad_est": "Algorithm 5",
    "algo:MLMC": "Algorithm 6",
    "algo:QuantumStochasticGradient": "Algorithm 7",
    "sec:Jordan": "Section 3.1",
    # Equations are cited by the section that holds them.
    "eq:binary-oracle": "Section 1.2",
    "eq:gradest": "Section 3.3",
}
LABEL = re.compile(r"\b[a-z]+:[\w-]+")


@dataclass(frozen=True)
class Finding:
    """What a computation shows about the paper itself."""

    place: str
    stated: str
    """What the paper says, and the figure that follows from it."""
    corrected: str
    confirmed: bool
    """Whether the computation bears the finding out."""


def cited(place: str) -> str:
    """The text with the paper's number before each label.

    >>> cited("proof of prop:phase-oracle")
    'proof of Proposition 3.5 (prop:phase-oracle)'
    """
    return LABEL.sub(lambda at: f"{PLACES[at[0]]} ({at[0]})" if at[0] in PLACES else at[0], place)
