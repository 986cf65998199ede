"""Sampler names, such as "qsvrg-lmc": a gradient estimator, a dash, a kernel."""

from dataclasses import dataclass

from qcircuits.errors import check_choice
from samplers.gradients.finite_sum import ControlVariate, Exact, Stochastic, Svrg
from samplers.gradients.gradient import Gradient
from samplers.gradients.means import minibatch_mean, quantum_mean
from samplers.kernels.hmc import Hamiltonian
from samplers.kernels.kernel import Kernel
from samplers.kernels.lmc import Langevin
from samplers.schedules.schedule import Schedule
from samplers.targets.finite_sum import FiniteSum
from samplers.targets.target import Target

COUNTERPARTS = {"qsg": "sg", "qsvrg": "svrg", "qcv": "cv"}
GRADIENTS = ("exact", *COUNTERPARTS.values(), *COUNTERPARTS)
ALGORITHMS = tuple(f"{gradient}-{kernel}" for gradient in GRADIENTS for kernel in ("lmc", "hmc"))


@dataclass(frozen=True)
class Algorithm:
    gradient: str
    kernel: str

    @classmethod
    def named(cls, name: str) -> "Algorithm":
        check_choice("algorithm", name, ALGORITHMS)
        return cls(*name.split("-"))

    def __str__(self) -> str:
        return f"{self.gradient}-{self.kernel}"

    @property
    def is_quantum(self) -> bool:
        return self.gradient in COUNTERPARTS

    @property
    def classical(self) -> "Algorithm":
        """The same sampler with sampling in place of circuits."""
        return Algorithm(COUNTERPARTS.get(self.gradient, self.gradient), self.kernel)

    def build_kernel(self, schedule: Schedule) -> Kernel:
        if self.kernel == "lmc":
            return Langevin(schedule.step_size)
        return Hamiltonian(schedule.step_size, schedule.leapfrog_steps, schedule.jitter)

    def build_gradient(self, target: Target, schedule: Schedule) -> Gradient:
        assert isinstance(target, FiniteSum)
        mean = quantum_mean if self.is_quantum else minibatch_mean
        match self.classical.gradient:
            case "sg":
                return Stochastic(target, mean, schedule.gain)
            case "svrg":
                return Svrg(target, mean, schedule.gain, schedule.epoch)
            case "cv":
                return ControlVariate(target, mean, schedule.gain)
        return Exact(target)


def default_algorithm(target: Target) -> str:
    return "qsvrg-lmc" if isinstance(target, FiniteSum) else "qz-lmc"
