"""Langevin and Hamiltonian Monte Carlo with gradients from measured quantum circuits.

This holds every public name of `qcircuits`, `samplers` and `samplers.verify`. Each loads on first
use, which keeps the command's start quick.

>>> import qlangevin
>>> qlangevin.sample(qlangevin.gaussian([0.0]), "exact-lmc", draws=5, seed=0).draws.shape
(4, 5, 1)
"""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

_PACKAGES = "samplers", "qcircuits", "samplers.verify"


def _refuse_shadow(package: str) -> None:
    """A user's file of this name, beside their script, would be imported in place of ours."""
    origin = getattr(find_spec(package), "origin", None)
    if origin and Path(origin).resolve().parent != Path(__file__).resolve().parents[1] / package:
        raise ImportError(f"{origin} hides qlangevin's own package {package!r}; rename it")


_refuse_shadow("samplers")
_refuse_shadow("qcircuits")


def __getattr__(name: str) -> object:
    if name == "__all__":
        return sorted(public for each in _PACKAGES for public in import_module(each).__all__)
    if name == "__version__":
        return import_module("importlib.metadata").version("qlangevin")
    for package in map(import_module, () if name.startswith("_") else _PACKAGES):
        if name in package.__all__:
            return getattr(package, name)
    raise AttributeError(f"module 'qlangevin' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(import_module(__name__).__all__)
