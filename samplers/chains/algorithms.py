"""A sampler's two parts, from a name such as "qsvrg-lmc" or from a user's objects."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pkgutil import resolve_name
from typing import Any, cast

from qcircuits.estimators.estimator import MeanEstimator
from qcircuits.own import own_name
from qcircuits.validation import check_choice
from samplers.chains import registry
from samplers.chains.registry import GRADIENTS, KERNELS, GradientEntry, KernelEntry
from samplers.gradients.gradient import Gradient, UnservedError
from samplers.kernels.kernel import Kernel
from samplers.kernels.own import OwnKernel
from samplers.schedules.practical import Given, Rule
from samplers.schedules.schedule import Schedule
from samplers.targets.finite_sum import FiniteSum
from samplers.targets.noisy import NoisyEvaluations
from samplers.targets.nonsmooth import Nonsmooth
from samplers.targets.target import Target

OWN_GRADIENT = GradientEntry("own:OwnGradient", registry.EITHER, "exact")
OWN_KERNEL = KERNELS["lmc"]._replace(place="own:OwnKernel")


@dataclass(frozen=True)
class Algorithm:
    gradient: str
    kernel: str
    is_adaptive: bool = False
    own_gradient: Any = field(default=None, compare=False)
    own_kernel: Any = field(default=None, compare=False)

    @classmethod
    def named(cls, name: str) -> "Algorithm":
        if name not in registry.ALGORITHMS:
            raise ValueError(
                f"unknown algorithm {name!r}; join one of {', '.join(GRADIENTS)} to "
                f"-{' or -'.join(KERNELS)}. For a part of your own, pass its object"
            )
        gradient, kernel = name.split("-")
        return cls(gradient, kernel)

    @classmethod
    def of(
        cls, target: Target | Nonsmooth, algorithm: object, kernel: object, usual: str
    ) -> "Algorithm":
        """From the arguments of `sample`. A `kernel` takes the place of the one in a name."""
        if isinstance(algorithm, Algorithm):
            return algorithm
        own_kernel = None if kernel is None or isinstance(kernel, str) else kernel
        if own_kernel is not None:
            kernel = own_name(own_kernel, "kernel", "step", KERNELS)
        elif kernel is not None:
            check_choice("kernel", kernel, KERNELS)
        if algorithm is not None and not isinstance(algorithm, str):
            name = own_name(algorithm, "gradient", "estimate", GRADIENTS)
            return cls(name, str(kernel or "lmc"), own_gradient=algorithm, own_kernel=own_kernel)
        if kernel is None:
            return cls.named(default_algorithm(target, usual) if algorithm is None else algorithm)
        gradient = algorithm or default_gradient(target, own_kernel is not None)
        gradient = gradient.removesuffix(f"-{kernel}")
        if gradient not in GRADIENTS:
            gradient = cls.named(gradient).gradient
        return cls(gradient, str(kernel), own_kernel=own_kernel)

    def __str__(self) -> str:
        return f"{self.gradient}-{self.kernel}"

    @property
    def entry(self) -> GradientEntry:
        return GRADIENTS[self.gradient] if self.own_gradient is None else OWN_GRADIENT

    @property
    def kernel_entry(self) -> KernelEntry:
        if self.own_kernel is not None:
            return OWN_KERNEL
        return (registry.ADAPTIVE_KERNELS if self.is_adaptive else KERNELS)[self.kernel]

    @cached_property
    def gradient_kind(self) -> type[Gradient[Any, Any]]:
        kind: type[Gradient[Any, Any]] = resolve_name(f"samplers.gradients.{self.entry.place}")
        return kind

    @cached_property
    def kernel_kind(self) -> type[Kernel[Any]]:
        return cast(type[Kernel[Any]], resolve_name(f"samplers.kernels.{self.kernel_entry.place}"))

    @property
    def is_quantum(self) -> bool:
        return self.entry.classical is not None

    @property
    def classical(self) -> "Algorithm":
        """The same sampler with sampling or differences in place of circuits."""
        if self.own_gradient is not None:
            return self
        return replace(self, gradient=self.entry.classical or self.gradient)

    @property
    def estimator_uses(self) -> tuple[str, ...]:
        """What a mean estimator must serve. It is empty if the sampler has none."""
        return self.gradient_kind.estimator_uses if self.is_quantum else ()

    def view(self, target: Target) -> Target:
        """The target as this sampler queries it."""
        try:
            return self.gradient_kind.view(target, self.kernel_kind.pays_for_noise)
        except UnservedError as error:
            usual = replace(self, gradient=default_gradient(target, self.kernel_kind.may_reject))
            usual = replace(usual, own_gradient=None)
            name = usual if self.own_kernel is None else usual.gradient
            remedy = str(error).format(usual=name, classical=usual.classical)
            raise ValueError(f"{self} {remedy}") from None

    def practical_schedule(
        self, target: Target, given: Given, estimator: MeanEstimator
    ) -> Schedule:
        rule: Rule = resolve_name(f"samplers.schedules.{self.kernel_entry.schedule}")
        return rule(target, self.gradient_kind, given, estimator.warm_start is not None)

    def build_kernel(self, schedule: Schedule) -> Kernel[Any]:
        if self.own_kernel is not None:
            return OwnKernel(self.own_kernel, self.kernel)
        kind: Any = self.kernel_kind
        return cast(Kernel[Any], kind(*(getattr(schedule, each.name) for each in fields(kind))))

    def build_gradient(
        self, target: Target, schedule: Schedule, estimator: MeanEstimator
    ) -> Gradient[Any, Any]:
        own = [] if self.own_gradient is None else [self.own_gradient]
        kernel, mean = self.kernel_kind, estimator if self.estimator_uses else None
        settings = schedule.gradient_rmse, schedule.gain, schedule.epoch, mean
        return self.gradient_kind(target, *settings, kernel.pays_for_noise, kernel.may_reject, *own)


def default_gradient(target: Target | Nonsmooth, is_frozen: bool = False) -> str:
    if isinstance(target, FiniteSum):
        return "qcv" if is_frozen else "qsvrg"
    return "qz" if isinstance(target, NoisyEvaluations | Nonsmooth) else "jordan"


def default_algorithm(target: Target | Nonsmooth, kernel: str = "lmc") -> str:
    return f"{default_gradient(target)}-{kernel}"
