"""The paper's errors, and remarks that are no errors. A small computation settles each."""

from samplers.verify.paper import Finding
from samplers.verify.slips import gradients, optimisation, sampling
from samplers.verify.slips.remarks import REMARKS

__all__ = ["REMARKS", "SLIPS", "Finding"]

SLIPS = *sampling.SLIPS, *gradients.SLIPS, *optimisation.SLIPS
