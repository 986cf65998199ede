"""Gradient estimators. Each is a callable, so each works with every kernel."""
