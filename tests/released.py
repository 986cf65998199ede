"""Runs that each release was stopped in, to show that its checkpoints resume.

To record a release, run this file with that release's packages first on the path:

    PYTHONPATH=path/to/release python -P tests/released.py tests/samplers/running/fixtures/NAME.zip
"""

import json
import sys
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np

import samplers

CENTRES, SLOPES = np.array([[0.0], [1.0], [5.0], [2.0]]), np.array([0.4, 0.8, 1.2, 1.6])
TARGETS = {
    "sum": lambda: samplers.FiniteSum(
        lambda x, i: SLOPES[i, None] * x - CENTRES[i],
        size=4,
        dim=1,
        smoothness=1,
        convexity=1,
        component_smoothness=1.1,
        start=[2],
    ),
    "noisy": lambda: samplers.NoisyEvaluations(
        lambda points, seeds: points**2 / 2 + points * (seeds - 1.5),
        num_seeds=4,
        sigma=1.2,
        dim=1,
        smoothness=1,
        convexity=1,
    ),
    "exact": lambda: samplers.Target(
        dim=1, smoothness=1, convexity=1, potential=lambda points: points[:, 0] ** 2 / 2
    ),
    "density": lambda: samplers.from_log_density(
        lambda x: np.logaddexp(-((x - 2) ** 2) / 2, -((x + 2) ** 2) / 2), 0.5
    ),
    "seeded": lambda: samplers.from_log_density(
        lambda x, seed: -(x**2) / 2 + x * (seed - 3.5) / 3, 0.0, num_seeds=8
    ),
}
CASES = [
    *(f"sum qsvrg-{kernel}" for kernel in ("lmc", "hmc", "ulmc")),
    *(f"noisy qz-{kernel}" for kernel in ("lmc", "hmc", "ulmc")),
    *(f"exact jordan-{kernel}" for kernel in ("lmc", "hmc", "ulmc")),
    *(f"sum {name}" for name in ("qcv-hmc", "saga-lmc", "sarah-hmc", "svrg-ulmc", "saga-ulmc")),
    *("sum secant-ulmc", "sum cached-lmc", "sum qsvrg-ulmc shallow", "noisy qz-ulmc shallow"),
    *("noisy fd-lmc", "noisy exact-ulmc", "density jordan-ulmc", "seeded qz-ulmc"),
    "density jordan-ulmc warming",
]


def run(case, **options):
    target, algorithm, *marks = case.split()
    estimator = "shallow" if "shallow" in marks else "reflection"
    warmup = 40 if "warming" in marks else 6
    settings = {"draws": 30, "warmup": warmup, "chains": 2, "seed": 5, "backend": "blocks"}
    return samplers.sample(TARGETS[target](), algorithm, estimator=estimator, **settings, **options)


def _stop(done, total):
    if done >= 12:
        raise KeyboardInterrupt


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with ZipFile(sys.argv[1], "w", ZIP_DEFLATED) as archive, TemporaryDirectory() as folder:
        outcomes = {}
        for case in CASES:
            try:
                run(case, out=Path(folder, f"{case}.nc"), progress=_stop)
            except (ValueError, AttributeError):  # the release did not have this sampler
                continue
            except samplers.Interrupted:
                archive.write(Path(folder, f"{case}.nc.checkpoint"), case)
                found = run(case)
                outcomes[case] = {"last": found.draws[:, -1, 0].tolist(), "queries": found.queries}
                outcomes[case]["sd_bias"] = getattr(found, "sd_bias", None)
        archive.writestr("unbroken.json", json.dumps(outcomes))
    print(len(outcomes), "runs of", samplers.__file__)
