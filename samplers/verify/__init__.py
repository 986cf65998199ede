"""Measured against bound: the paper's claims on real circuits, and the same for your own input."""

from samplers.verify import bounds
from samplers.verify.checks import Check
from samplers.verify.own import check_gradient, check_mean, check_phase_oracle
from samplers.verify.suite import Verification, verify

__all__ = ["Check", "Verification", "bounds", "verify"]
__all__ += ["check_gradient", "check_mean", "check_phase_oracle"]
