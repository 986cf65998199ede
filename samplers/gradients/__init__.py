"""Gradient estimators. Each owns its view of the target, its state and its cost."""
