"""Benchmarks. Each runs as `python -m benchmarks.NAME` and writes results/NAME.json."""
