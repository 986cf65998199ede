"""What a run planned its circuits from. If that changed, a rerun would buy other circuits."""

import time
from dataclasses import asdict, dataclass, field
from typing import Any

from qcircuits.execution.executor import Calibration
from qcircuits.hardware.ibm.journal import Journal

SHARED_SECONDS = 7 * 24 * 3600  # for which format 2 gave all unlabelled runs one calibration


@dataclass
class Premises:
    """Each is journalled with the next job, so a run that submits nothing leaves no trace."""

    journal: Journal
    label: str
    device: str
    variant: str
    """The options that change a purchase, and so can change the calibration that applies."""
    any_device: bool
    run: str = ""
    """What tells one run from another: its seed, and for an estimate its rmse."""
    _unsaved: dict[str, Any] = field(default_factory=dict)

    def recall(self, name: str, today: Any, formerly: Any = None) -> Any:
        """What an earlier attempt at the run used under this name, or else today's value.

        A run that began under format 2 kept only its calibration, and used `formerly`.
        """
        is_older = formerly is not None and self._older_calibration() is not None
        return self._recall(f"{name} of {self.run}", formerly if is_older else today)

    def _older_calibration(self) -> dict[str, Any] | None:
        since = 0 if self.label else time.time() - SHARED_SECONDS
        return self.journal.calibration(self.label, self.device, since)

    def _recall(self, name: str, today: Any) -> Any:
        key = f"{self.label} {name} {self.variant}"
        kept = self.journal.premise(key, None if self.any_device else self.device)
        return self._unsaved.setdefault(key, today) if kept is None else kept

    def calibration(self, today: Calibration | None) -> Calibration | None:
        """One for each label, or for each run that has none."""
        numbers = self._older_calibration()
        if numbers is None or "initial_layout" in self.variant:
            numbers = asdict(today) if today else None
        name = "calibration" if self.label else f"calibration of {self.run}"
        numbers = self._recall(name, numbers)
        return Calibration(**numbers) if numbers else None

    def save(self) -> None:
        while self._unsaved:
            self.journal.save_premise(*self._unsaved.popitem(), self.device)
