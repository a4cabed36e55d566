"""The keys of the rig file that can be replaced while the daemons run."""

from collections.abc import Sequence

from daq.config.loader import RigFile, load_rig_text
from daq.core.errors import BadInputError

# Thresholds, modes and times. Wiring is not here, and nor is anything that names a file.
_LIVE_KEYS = {
    "pump": (
        "mode", "flow_l_h", "outlet_c", "cell_c", "start_kick", "min_speed_pct", "flow_response",
        "gain_pct_per_k", "integral_time", "on_delta_k", "off_delta_k", "min_on", "min_off",
        "hot_cell_c", "tank_max_c", "tank_min_c", "min_flow_l_h", "flow_timeout",
        "max_cell_over_tank_k", "frost_protection", "frost_c", "anti_seize_after",
    ),
    "protection": (
        "off_sun_c", "resume_c", "off_sun_hold", "stow_wind_m_s", "stow_hold", "priority",
    ),
    "outputs": ("on_above", "off_below", "on_for", "every"),
    "tracker": ("mode", "start_hour", "return_hour", "dead_band_deg"),
}  # fmt: skip


def with_live_settings(rig_file: RigFile, settings: Sequence[str]) -> RigFile:
    """Each setting is `dotted.key=value`, as for --set. All are checked, or none applies."""
    changed = load_rig_text(rig_file.text, rig_file.path, [*rig_file.settings, *settings])
    before, after = rig_file.overrides, changed.overrides
    for key in after:
        is_live = key[-1] in _LIVE_KEYS.get(key[0], ()) and len(key) == 2 + (key[0] == "outputs")
        if not is_live and (key not in before or before[key] != after[key]):
            fix = "Edit the rig file, and restart sunrig."
            raise BadInputError(f"{'.'.join(key)} cannot be changed while the rig runs. {fix}")
    return changed
