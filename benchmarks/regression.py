"""`qlangevin sample` with its defaults on awkward tables, against independent references."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.special import expit
from scipy.stats import multivariate_t

from benchmarks.harness import parse_arguments, sweep

CELLS = [
    {"table": "large", "model": "linear"},
    {"table": "scales", "model": "linear"},
    {"table": "years", "model": "linear"},
    {"table": "years", "model": "logistic"},
    {"table": "large", "model": "logistic"},
]
REFERENCE_DRAWS = 40_000


def made_up(table, model):
    rng = np.random.default_rng(0)
    features = {
        "scales": rng.normal(size=(60, 2)) * [1e-3, 1e3],
        "years": np.arange(1975.0, 2025)[:, None],
        "large": rng.normal(size=(5000, 5)),
    }[table]
    standard = (features - features.mean(axis=0)) / features.std(axis=0)
    signal = 0.2 + standard @ [1, -0.5, 0.3, 0, 0.8][: standard.shape[1]]
    if model == "linear":
        return features, signal + rng.normal(size=len(signal))
    return features, (rng.random(len(signal)) < expit(signal)).astype(float)


def reference(features, y, model):
    """Means and sds: the closed form, or importance sampling from a Student t at the mode."""
    basis, triangle = np.linalg.qr(np.column_stack([np.ones(len(y)), features]))
    back = np.linalg.inv(triangle)
    if model == "linear":
        noise = np.linalg.norm(y - basis @ (basis.T @ y)) / np.sqrt(len(y) - len(back))
        return back @ basis.T @ y, noise * np.linalg.norm(back, axis=1)
    mode = np.zeros(len(back))
    for _ in range(30):
        p = expit(basis @ mode)
        covariance = np.linalg.inv(basis.T * (p * (1 - p)) @ basis)
        mode += covariance @ basis.T @ (y - p)
    proposal = multivariate_t(mode, covariance, df=6, seed=0)
    points, signed = proposal.rvs(REFERENCE_DRAWS), basis * (1 - 2 * y)[:, None]
    log_weights = [-np.logaddexp(0, signed @ x).sum() for x in points] - proposal.logpdf(points)
    weights, points = np.exp(log_weights - log_weights.max()), points @ back.T
    mean = np.average(points, axis=0, weights=weights)
    return mean, np.sqrt(np.average((points - mean) ** 2, axis=0, weights=weights))


def measure(table, model):
    features, y = made_up(table, model)
    header = ",".join([*(f"x{j}" for j in range(features.shape[1])), "y"])
    with TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        np.savetxt(path, np.column_stack([features, y]), delimiter=",", header=header, comments="")
        command = [Path(sys.executable).with_name("qlangevin"), "sample", path, "--json"]
        options = ["--response", "y", "--model", model, "--seed", "0"]
        began = time.monotonic()
        with subprocess.Popen([*command, *options], stdout=subprocess.PIPE) as process:
            result = json.loads(process.stdout.read())
            usage = os.wait4(process.pid, 0)[2]  # which takes in its workers
        seconds = time.monotonic() - began
    mean, sd = reference(features, y, model)
    found = {key: np.array([row[key] for row in result["parameters"]]) for key in ("mean", "sd")}
    return {
        "worst_mean_error_in_sds": round(np.abs((found["mean"] - mean) / sd).max(), 3),
        "worst_sd_error": round(np.abs(found["sd"] / sd - 1).max(), 3),
        "least_ess": round(min(row["ess"] for row in result["parameters"])),
        "queries": result["queries"],
        "classical_queries": result["classical_queries"],
        "seconds": round(seconds),
        "cpu_seconds": round(usage.ru_utime + usage.ru_stime),
        "largest_process_mb": round(usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)),
    }


if __name__ == "__main__":
    sweep("regression", measure, CELLS, parse_arguments(__doc__))
