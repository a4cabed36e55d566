"""What control needs from the rig file. Every decision is given these, so they can be replaced."""

from msgspec import Struct

from daq.config.rig import Rig
from daq.config.water import Protection, Pump
from daq.scan.derived import liquid_of

_TANK_MIN_ABOVE_FREEZING_K = 3
_OVERHEAT_ABOVE_OFF_SUN_K = 10


class Settings(Struct, frozen=True, kw_only=True):
    pump: Pump = Pump()
    protection: Protection = Protection()
    interval_s: float = 1
    freezing_c: float = 0
    boiling_c: float = 100
    cannot_defocus: bool = False  # a protected collector has no motor
    is_fixed_concentrator: bool = False  # its cells overheat within minutes of losing their water

    @property
    def has_tank(self) -> bool:
        return self.pump.supply == "tank"

    @property
    def tank_stop_c(self) -> float:
        """Below its limit by the probe's lag, and by what a hot collector adds in one scan."""
        return self.pump.tank_max_c - 0.8 - 0.02 * self.interval_s

    @property
    def tank_min_c(self) -> float:
        given_c = self.pump.tank_min_c
        return self.freezing_c + _TANK_MIN_ABOVE_FREEZING_K if given_c is None else given_c

    @property
    def overheat_c(self) -> float:
        """A collector gets this hot only if defocusing has failed."""
        return self.protection.off_sun_c + _OVERHEAT_ABOVE_OFF_SUN_K


def settings_of(rig: Rig) -> Settings:
    fixed = [each for name, each in rig.protected.items() if not rig.can_defocus(name)]
    return Settings(
        pump=rig.pump or Pump(),
        protection=rig.protection,
        interval_s=rig.scan.interval,
        freezing_c=liquid_of(rig.fluid).t_min if rig.fluid.glycol_pct else 0,
        boiling_c=rig.site.boiling_c,
        cannot_defocus=bool(fixed),
        is_fixed_concentrator=any(each.is_pvt and each.concentrates for each in fixed),
    )
