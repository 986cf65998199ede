"""`verify --scaling` as it runs by default, and the manual's picture of it."""

import time

from benchmarks.harness import RESULTS, parse_arguments, sweep
from samplers.verify import verify
from samplers.verify.studies import report


def measure(backend, seed):
    began = time.process_time()
    studies = {each.name: each for each in verify(scaling=True, backend=backend, seed=seed).studies}
    seconds = round(time.process_time() - began)
    RESULTS.mkdir(parents=True, exist_ok=True)
    report.figure(studies["cv-hmc"]).savefig(RESULTS / "exponents.png", dpi=100)
    rows = {
        name: {"verdict": each.verdict, "cells": report.cells(each), "notes": [*report.notes(each)]}
        for name, each in studies.items()
    }
    return {"cpu_seconds": seconds, "studies": rows}


if __name__ == "__main__":
    sweep("exponents", measure, [{"backend": "aer", "seed": 0}], parse_arguments(__doc__))
