"""`verify` on Aer over ten seeds, and once in full."""

import time

from benchmarks.harness import parse_arguments, sweep
from samplers.verify import verify

CELLS = [*({"seed": seed, "full": False} for seed in range(10)), {"seed": 0, "full": True}]


def measure(seed, full):
    began = time.process_time()
    result = verify(seed=seed, full=full)
    return {
        "passed": sum(check.passed for check in result.checks),
        "others": {check.name: check.verdict for check in result.checks if not check.passed},
        "false_alarm_rate": round(result.false_alarm_rate, 5),
        "cpu_seconds": round(time.process_time() - began),
    }


if __name__ == "__main__":
    sweep("verification", measure, CELLS, parse_arguments(__doc__))
