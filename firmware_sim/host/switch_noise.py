"""Interference on the leads of the tracker's end switches."""

import random

from firmware_sim.faults import Faults

_WRONG_SHARE = 0.002  # of the samples


class SwitchNoise:
    def __init__(self, faults: Faults, seed: int) -> None:
        self._faults = faults
        self._random = random.Random(f"{seed} switch-noise")
        self._was_wrong: dict[int, bool] = {}

    def spoils(self, pin: int) -> bool:
        """Whether this sample is wrong. A spike is short, so the next one never is."""
        if "switch-noise" not in self._faults.active_kinds:
            return False
        is_wrong = not self._was_wrong.get(pin) and self._random.random() < _WRONG_SHARE
        self._was_wrong[pin] = is_wrong
        return is_wrong
