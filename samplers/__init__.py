"""Langevin and Hamiltonian Monte Carlo over classical and quantum gradient estimators."""

import lazy_loader

# The names in __init__.pyi load on first use, which keeps the command's start quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
