"""The built-in mean estimators. This imports nothing heavy, since the command's help lists them."""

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
DEFAULT_ESTIMATOR, DEVICE_ESTIMATOR = "reflection", "shallow"


def estimator_names(*uses: str) -> tuple[str, ...]:
    return tuple(name for name, entry in ESTIMATORS.items() if set(uses) <= set(entry.serves))
