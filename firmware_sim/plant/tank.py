"""A mixed tank, from which a household draws hot water and which the mains refill."""

from daq.config.simulator import Water
from firmware_sim.plant.heat import next_temperature

_DRAW_HOURS = (7, 10, 12, 13, 14, 15, 16, 19)  # solar time
_DRAW_LASTS_H = 0.25


class Tank:
    def __init__(self, water: Water, j_per_l_k: float) -> None:
        self._j_per_l_k = j_per_l_k
        self._water = water
        self.celsius = self.max_c = water.mains_c

    def draw_l_h(self, solar_hour: float, step_s: float) -> float:
        """The mean over a step that is centred on this time."""
        half_h = step_s / 7200
        begun_h = int(solar_hour + half_h)
        if begun_h not in _DRAW_HOURS:
            return 0
        since_h = solar_hour - begun_h
        overlap_h = max(min(since_h + half_h, _DRAW_LASTS_H) - max(since_h - half_h, 0), 0)
        return self._water.draw_l_day / len(_DRAW_HOURS) / _DRAW_LASTS_H * overlap_h / (2 * half_h)

    def hold_at(self, celsius: float) -> None:
        self.celsius, self.max_c = celsius, max(self.max_c, celsius)

    def step(
        self, returning: list[tuple[float, float]], out_l_h: float, air_c: float, step_s: float
    ) -> None:
        """`returning` holds the flow and temperature of the water from each collector."""
        water = self._water
        flows = [*returning, (out_l_h, water.mains_c)]
        links = [(l_h / 3600 * self._j_per_l_k, celsius) for l_h, celsius in flows]
        capacity = water.tank_l * self._j_per_l_k
        self.celsius = next_temperature(
            self.celsius, capacity, step_s, 0, (water.tank_loss_w_k, air_c), *links
        )
        self.max_c = max(self.max_c, self.celsius)
