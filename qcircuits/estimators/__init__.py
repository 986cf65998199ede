"""Estimators: they plan circuits and read shots, and see nothing else of the oracle."""
