"""Means and gradients from measured Qiskit circuits, with every oracle call counted."""

import lazy_loader

# The names in __init__.pyi load on first use, which keeps the command's start quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
