"""The built-in mean estimators. This imports nothing heavy, since the command's help lists them."""

from collections import ChainMap
from collections.abc import Mapping
from typing import NamedTuple


class Entry(NamedTuple):
    place: str
    """Its class, within this package."""
    serves: tuple[str, ...] = ("tables", "functions")
    """Of the means of tables and the gradients of noisy functions. A finite sum needs both."""


ESTIMATORS = {
    "reflection": Entry("reflection.mean:ReflectionMean"),
    "truncated-quantile": Entry("quantile.mean:QuantileMean"),
    "amplitude": Entry("amplitude:AmplitudeMean", ("tables",)),
    "coherent": Entry("reflection.coherent:CoherentGradient", ("functions",)),
    "shallow": Entry("shallow.mean:ShallowMean"),
}
METHODS = ChainMap({"classical": Entry("classical:ClassicalMean")}, ESTIMATORS)
"""Those of a lone estimate. A chain with no circuits has a name of its own, such as svrg-lmc."""
DEFAULT_ESTIMATOR, DEVICE_ESTIMATOR = "reflection", "shallow"


def estimator_names(*uses: str, among: Mapping[str, Entry] = ESTIMATORS) -> tuple[str, ...]:
    return tuple(name for name, entry in among.items() if set(uses) <= set(entry.serves))
