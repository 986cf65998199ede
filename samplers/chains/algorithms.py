"""Sampler names, such as "qsvrg-lmc": a gradient estimator, a dash, a kernel."""

from dataclasses import dataclass

from samplers.gradients.cached import MAX_DIM, Cached, node_rmse
from samplers.gradients.finite_sum import ControlVariate, Exact, Saga, Sarah, Stochastic, Svrg
from samplers.gradients.gradient import Gradient
from samplers.gradients.jordan import JordanGradient
from samplers.gradients.means import AimedMean, Mean, MeasuredMinibatch, Minibatch, QuantumMean
from samplers.gradients.over_seeds import OverSeeds
from samplers.gradients.secant import Secant
from samplers.gradients.shallow import ShallowReader, ShallowZerothOrder
from samplers.gradients.zeroth_order import (
    AimedZerothOrder,
    FiniteDifferences,
    GaussianSmoothing,
    QuantumZerothOrder,
)
from samplers.kernels.hmc import Hamiltonian
from samplers.kernels.kernel import Kernel
from samplers.kernels.lmc import Langevin
from samplers.kernels.ulmc import Underdamped
from samplers.schedules.schedule import Schedule
from samplers.targets.finite_sum import FiniteSum
from samplers.targets.noisy import NoisyEvaluations
from samplers.targets.nonsmooth import Nonsmooth
from samplers.targets.seed_sum import SeedSum
from samplers.targets.target import Target, check_entries

FROM_GRADIENTS = ("qsvrg", "qcv", "qsg", "svrg", "cv", "sg", "saga", "sarah", "exact")
FROM_NOISY_VALUES = ("qz", "zo", "fd")
FROM_EITHER = ("secant", "cached")
GRADIENTS = (*FROM_GRADIENTS, *FROM_NOISY_VALUES, *FROM_EITHER, "jordan")
CONTROL_VARIATES = ("qsvrg", "qcv", "svrg", "cv", "saga", "sarah")
KERNELS = ("ulmc", "lmc", "hmc")
ALGORITHMS = tuple(f"{gradient}-{kernel}" for gradient in GRADIENTS for kernel in KERNELS)
COUNTERPARTS = {"qsg": "sg", "qsvrg": "svrg", "qcv": "cv", "qz": "fd", "jordan": "fd"}
JORDAN_SHOT_SHARE = 0.25


@dataclass(frozen=True)
class Algorithm:
    gradient: str
    kernel: str

    @classmethod
    def named(cls, name: str) -> "Algorithm":
        if name not in ALGORITHMS:
            raise ValueError(
                f"unknown algorithm {name!r}; join one of {', '.join(GRADIENTS)} to "
                "-ulmc, -lmc or -hmc"
            )
        return cls(*name.split("-"))

    def __str__(self) -> str:
        return f"{self.gradient}-{self.kernel}"

    @property
    def is_quantum(self) -> bool:
        return self.gradient in COUNTERPARTS

    @property
    def classical(self) -> "Algorithm":
        """The same sampler with sampling or differences in place of circuits."""
        return Algorithm(COUNTERPARTS.get(self.gradient, self.gradient), self.kernel)

    def ignores(self, setting: str, target: Target) -> bool:
        """Whether this field of a schedule has no effect."""
        gradient, is_underdamped = self.classical.gradient, self.kernel == "ulmc"
        takes_batches = self.gradient in FROM_GRADIENTS and gradient != "exact"
        gain_sets_rmse = is_underdamped and isinstance(target, FiniteSum) and gradient != "exact"
        ignored = {
            "epoch": gradient not in ("svrg", "sarah"),
            "gain": not (takes_batches or gain_sets_rmse),
            "gradient_rmse": gradient == "exact" or (takes_batches and not is_underdamped),
        }
        return ignored.get(setting, False)

    def is_aimed(self, schedule: Schedule) -> bool:
        """Whether a gradient is one reflection circuit, aimed by the chain's earlier readings."""
        by_means = self.is_quantum and self.gradient != "jordan"
        return by_means and self.kernel == "ulmc" and schedule.estimator == "reflection"

    def shallow_reader(self, target: Target, schedule: Schedule) -> ShallowReader | None:
        """What reads each gradient, if that is one round of shallow circuits."""
        if not self.is_quantum or self.kernel != "ulmc" or schedule.estimator != "shallow":
            return None
        rmse = schedule.gradient_rmse
        if isinstance(target, FiniteSum):
            return ShallowReader(target, rmse, target.size, usual_sigma=schedule.gain * rmse)
        assert isinstance(target, NoisyEvaluations)
        return ShallowZerothOrder(target, rmse).reader

    def view(self, target: Target) -> Target:
        """The target as this sampler queries it."""
        has_terms = isinstance(target, FiniteSum) and self.gradient in FROM_GRADIENTS
        if not has_terms or (self.kernel == "ulmc" and self.gradient != "exact"):
            matrices = f"the {target.dim:,} by {target.dim:,} matrices of {self}"
            check_entries(target.dim**2, matrices, "use fewer coordinates, or a sum and svrg-lmc")
        if isinstance(target, SeedSum):
            target = target.as_noisy()
        if isinstance(target, FiniteSum) and self.gradient in FROM_NOISY_VALUES:
            return target.as_noisy()
        is_seeded = isinstance(target, NoisyEvaluations) and not target.adaptive
        if is_seeded and self.gradient in (*CONTROL_VARIATES, "exact", "secant"):
            return self._over_seeds(target)
        if self.gradient == "cached" and target.dim > MAX_DIM:
            usual = default_algorithm(target, self.kernel)
            raise ValueError(
                f"{self} keeps a lattice, which serves up to {MAX_DIM} dimensions and not "
                f"{target.dim}; use {Algorithm.named(usual).classical}"
            )
        if self.gradient in FROM_GRADIENTS:
            needs, has = "the gradients of a finite sum", isinstance(target, FiniteSum)
        elif self.gradient in FROM_EITHER:
            needs = "terms or seeds with declared constants"
            has = is_seeded or isinstance(target, FiniteSum)
        elif self.gradient in FROM_NOISY_VALUES:
            needs, has = "noisy evaluations", isinstance(target, NoisyEvaluations)
        else:
            needs, has = "an exact potential", target.potential is not None
        if not has:
            usual = default_algorithm(target, self.kernel)
            remedy = "give it potential=f(points)" if self.gradient == "jordan" else f"use {usual}"
            raise ValueError(f"{self} needs {needs}, which this target lacks; {remedy}")
        ready = target.set_up() if isinstance(target, FiniteSum) else target
        return ready.with_start_gradient() if self.gradient == "jordan" else ready

    def _over_seeds(self, target: Target) -> SeedSum:
        assert isinstance(target, NoisyEvaluations)
        if self.gradient in CONTROL_VARIATES and target.component_smoothness is None:
            raise ValueError(
                f"{self} needs the gradients of a finite sum, or noisy evaluations that declare a "
                f"component_smoothness; use {default_algorithm(target, self.kernel)}"
            )
        return SeedSum.of(target)

    def build_kernel(self, schedule: Schedule) -> Kernel:
        if self.kernel == "lmc":
            return Langevin(schedule.step_size)
        if self.kernel == "ulmc":
            return Underdamped(schedule.step_size, schedule.friction, schedule.curvature)
        return Hamiltonian(schedule.step_size, schedule.leapfrog_steps, schedule.jitter)

    def build_gradient(self, target: Target, schedule: Schedule) -> Gradient:
        if self.gradient == "jordan":
            share = JORDAN_SHOT_SHARE if self.kernel == "ulmc" else 1
            return JordanGradient(target, schedule.gradient_rmse, share)
        if isinstance(target, NoisyEvaluations):
            return self._from_values(target, schedule)
        assert isinstance(target, FiniteSum)
        gradient = self._from_terms(target, schedule)
        return OverSeeds(target, gradient) if isinstance(target, SeedSum) else gradient

    def _from_terms(self, target: FiniteSum, schedule: Schedule) -> Gradient:
        target.check_size()
        mean = self._mean(target, schedule)
        match self.classical.gradient:
            case "sg":
                return Stochastic(target, mean)
            case "svrg":
                return Svrg(target, mean, schedule.epoch)
            case "cv":
                return ControlVariate(target, mean)
            case "saga":
                rmse = schedule.gradient_rmse if self.kernel == "ulmc" else None
                return Saga(target, schedule.gain, rmse)
            case "sarah":
                return Sarah(target, Minibatch(schedule.gain), schedule.epoch)
            case "secant":
                return Secant(target, schedule.gradient_rmse)
            case "cached":
                batch = MeasuredMinibatch(node_rmse(target, schedule.gradient_rmse))
                return Cached(target, Stochastic(target, batch))
        return Exact(target)

    def _from_values(self, target: NoisyEvaluations, schedule: Schedule) -> Gradient:
        rmse = schedule.gradient_rmse
        if self.gradient == "fd":
            return FiniteDifferences(target, rmse, measured=self.kernel == "ulmc")
        if self.gradient == "cached":
            return Cached(target, FiniteDifferences(target, node_rmse(target, rmse)))
        if self.gradient == "zo":
            return GaussianSmoothing(target, rmse)
        if self.shallow_reader(target, schedule):
            return ShallowZerothOrder(target, rmse)
        if self.is_aimed(schedule):
            return AimedZerothOrder(target, rmse)
        return QuantumZerothOrder(target, rmse, schedule.estimator)

    def _mean(self, target: FiniteSum, schedule: Schedule) -> Mean:
        if self.kernel != "ulmc":
            return (QuantumMean if self.is_quantum else Minibatch)(schedule.gain)
        if reader := self.shallow_reader(target, schedule):
            return reader
        rmse = schedule.gradient_rmse
        return AimedMean(target, rmse) if self.is_quantum else MeasuredMinibatch(rmse)


def default_algorithm(target: Target | Nonsmooth, kernel: str = "lmc") -> str:
    if isinstance(target, FiniteSum):
        return f"qsvrg-{kernel}"
    return f"{'qz' if isinstance(target, NoisyEvaluations | Nonsmooth) else 'jordan'}-{kernel}"
