"""The built-in gradients and kernels. This imports nothing heavy: the command's help lists them."""

from typing import NamedTuple

TERMS, SEEDS, EITHER, EXACT = "a sum", "noisy values", "a sum or noisy values", "exact values"


class GradientEntry(NamedTuple):
    place: str
    """Its class, in samplers.gradients."""
    reads: str
    classical: str | None = None
    """For a quantum one, the same with sampling or differences in place of circuits."""


class KernelEntry(NamedTuple):
    place: str
    """Its class, in samplers.kernels, whose fields are those of a schedule."""
    schedule: str
    """Its practical schedule, in samplers.schedules."""
    title: str


GRADIENTS = {
    "qsvrg": GradientEntry("finite_sum:Svrg", TERMS, "svrg"),
    "qcv": GradientEntry("finite_sum:ControlVariate", TERMS, "cv"),
    "qsg": GradientEntry("finite_sum:Stochastic", TERMS, "sg"),
    "svrg": GradientEntry("finite_sum:Svrg", TERMS),
    "cv": GradientEntry("finite_sum:ControlVariate", TERMS),
    "sg": GradientEntry("finite_sum:Stochastic", TERMS),
    "saga": GradientEntry("finite_sum:Saga", TERMS),
    "sarah": GradientEntry("finite_sum:Sarah", TERMS),
    "exact": GradientEntry("finite_sum:Exact", TERMS),
    "secant": GradientEntry("secant:Secant", EITHER),
    "cached": GradientEntry("cached:Cached", EITHER),
    "qz": GradientEntry("zeroth_order:QuantumZerothOrder", SEEDS, "fd"),
    "zo": GradientEntry("zeroth_order:GaussianSmoothing", SEEDS),
    "fd": GradientEntry("zeroth_order:FiniteDifferences", SEEDS),
    "jordan": GradientEntry("jordan:JordanGradient", EXACT, "fd"),
}
KERNELS = {
    "ulmc": KernelEntry(
        "ulmc:Underdamped", "underdamped:underdamped_schedule", "underdamped Langevin"
    ),
    "lmc": KernelEntry("lmc:Langevin", "practical:langevin_schedule", "Langevin"),
    "hmc": KernelEntry("hmc:Hamiltonian", "practical:hamiltonian_schedule", "Hamiltonian"),
}
ADAPTIVE_KERNELS = {  # in their place, for a target that declares nothing
    "ulmc": KernelEntry("adaptive:Adaptive", "underdamped:adaptive_schedule", "adaptive Langevin"),
}
ALGORITHMS = tuple(f"{gradient}-{kernel}" for gradient in GRADIENTS for kernel in KERNELS)
