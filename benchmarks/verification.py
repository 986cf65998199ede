"""`verify` as it runs by default, with its controls over seeds, and on a device's model."""

import time

from benchmarks.harness import parse_arguments, sweep
from samplers.verify import verify

CELLS = [
    {"backend": "aer", "seed": 0, "controls": False},
    {"backend": "fake:kingston", "seed": 0, "controls": False},
    *({"backend": "blocks", "seed": seed, "controls": True} for seed in range(1, 6)),
]


def measure(backend, seed, controls):
    began = time.process_time()
    result = verify(backend=backend, seed=seed, controls=controls)
    checks = result.checks
    return {
        "passed": sum(check.passed for check in checks),
        "others": {check.name: check.verdict for check in checks if not check.passed},
        "controls_failed": sum(c.control.verdict == "fail" for c in checks if c.control),
        "below_a_tenth": {c.name: float(f"{c.ratio:.2g}") for c in checks if c.ratio < 0.1},
        "false_alarm_rate": round(result.false_alarm_rate, 5),
        "cpu_seconds": round(time.process_time() - began),
    }


if __name__ == "__main__":
    sweep("verification", measure, CELLS, parse_arguments(__doc__))
