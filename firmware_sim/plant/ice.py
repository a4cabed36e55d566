"""Freezing and thawing: a body of water stays at its freezing point while either goes on."""

from daq.config.water import Fluid
from daq.scan.derived import liquid_of

_LATENT_J_PER_L = 334_000
_BLOCKING_SHARE = 0.25  # ice grows from the walls, and closes a port long before all is solid


def freezing_point_c(fluid: Fluid) -> float:
    return float(liquid_of(fluid).freeze_point(fluid.glycol_pct / 100))


class Ice:
    def __init__(self, litres: float, freezing_c: float) -> None:
        self._latent_j = litres * _LATENT_J_PER_L
        self._freezing_c = freezing_c
        self.share = 0.0  # of the water

    @property
    def blocks_flow(self) -> bool:
        return self.share >= _BLOCKING_SHARE

    def settle(self, celsius: float, joules_per_k: float) -> float:
        """The temperature after a step that would have ended at `celsius` without latent heat.

        `joules_per_k` is the heat that would have changed that result by 1 K.
        """
        if celsius >= self._freezing_c and not self.share:
            return celsius
        missing_j = self.share * self._latent_j + (self._freezing_c - celsius) * joules_per_k
        frozen_j = min(max(missing_j, 0), self._latent_j)
        self.share = frozen_j / self._latent_j
        return self._freezing_c - (missing_j - frozen_j) / joules_per_k
