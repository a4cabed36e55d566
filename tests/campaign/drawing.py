"""Draws a run's weather and its faults."""

from datetime import date, timedelta

from firmware_sim.faults import KINDS
from firmware_sim.run.fault_parser import checked_target, faults_for

DAY_S = 86400
_LENGTHS_S = ((5, 60), (60, 3600), (3600, 6 * 3600), (3600, 12 * 3600), (DAY_S / 2, 3 * DAY_S))
_CLOCK_STEPS = ("-12h", "-20m", "-45s", "2m", "1h", "12h")
_OVERLAPPING_SHARE = 0.4
# Other kinds have a weight of 1.
_WEIGHTS = {"gale": 3, "frost": 2, "pump-dead": 2, "no-draw": 2, "kill": 2, "power-cut": 2}
_WEIGHTS |= {"detached": 2, "zero": 2, "stuck": 2, "unplug": 2, "motor-reversed": 0.5}
_WEIGHTS |= {name: 0.1 for name, kind in KINDS.items() if kind.layer == "network"}
_REBOOTS = {"power-cut", "clock-wrong"}


def draw_weather(chance, climate, latitude):
    """The first day, and the settings of its sky."""
    summer, winter = (172, 355) if latitude >= 0 else (355, 172)
    day_of_year, warmest_c, covers, most_wind_m_s = {
        "heat": (summer + chance.randint(-50, 50), chance.randint(34, 43), (0, 0, 0.1), 1.5),
        "frost": (winter + chance.randint(-50, 50), chance.randint(-3, 11), (0, 0.3, 0.9), 5),
        "any": (chance.randrange(365), chance.randint(16, 35), (0, 0.15, 0.3, 0.5, 0.7, 1), 6),
    }[climate]
    sky = {
        "cloud_cover": chance.choice(covers),
        "air_min_c": warmest_c - chance.randint(7, 14),
        "air_max_c": warmest_c,
        "wind_m_s": round(chance.uniform(0.3, most_wind_m_s), 1),
    }
    settings = tuple(f"simulator.sky.{key}={value}" for key, value in sky.items())
    return date(2026, 1, 1) + timedelta(days=day_of_year % 365), settings


def draw_faults(chance, rig, count, until_s, without=()):
    """As `--fault` takes them. All have ended `until_s` after the first midnight."""
    targets = {kind: each for kind, each in possible_faults(rig).items() if kind not in without}
    weights = [_WEIGHTS.get(kind, 1) for kind in targets]
    drawn = []
    while len(drawn) < count:
        (kind,) = chance.choices(list(targets), weights)
        target = chance.choice(targets[kind])
        # An unused tank stays hot, which costs electricity that no controller could save.
        last_s = until_s - DAY_S / 2 if kind == "no-draw" and until_s >= DAY_S else until_s
        start_s = _draw_start_s(chance, drawn, until_s)
        end_s = int(min(start_s + chance.uniform(*chance.choice(_LENGTHS_S)), last_s))
        fault = (start_s, end_s, kind, target)
        if 0 < start_s < end_s and not any(_clash(fault, other, rig) for other in drawn):
            drawn.append(fault)
    return tuple(
        f"{kind}{':' * bool(target)}{target}"
        f"@{start_s // 3600:02}:{start_s // 60 % 60:02}+{end_s - start_s}s"
        for start_s, end_s, kind, target in sorted(drawn)
    )


def possible_faults(rig):
    """Every kind that the rig can have, with its targets."""
    daemons = [name for name in ("acquire", "track") if name in rig.daemons]
    targets = {"DAEMON": daemons, "STEP": _CLOCK_STEPS, "": [""]}
    possible = {kind: each or [""] for kind, each in faults_for(rig).items()}
    return possible | {n: targets[kind.target] for n, kind in KINDS.items() if kind.layer != "rig"}


def _draw_start_s(chance, drawn, until_s):
    """At any hour, but more often while the sun is high or another fault lasts."""
    if drawn and chance.random() < _OVERLAPPING_SHARE:
        start_s, end_s, *_ = chance.choice(drawn)
        return int(chance.uniform(start_s, min(end_s, start_s + 7200))) // 60 * 60
    hour = chance.uniform(*chance.choice([(0, 24), (8, 15)]))
    return chance.randrange(-(-until_s // DAY_S)) * DAY_S + int(hour * 60) * 60


def _clash(one, other, rig):
    """A part cannot fail while it has failed in that way, nor a Pi reboot without power."""
    if one[2] == other[2] == "corrupt-store":
        return True  # the judge reads the store just before, so it must be whole then
    if one[1] + 60 < other[0] or other[1] + 60 < one[0]:
        return False
    (_, _, kind, target), (_, _, other_kind, other_target) = one, other
    if kind == other_kind and KINDS[kind].target in ("CHANNEL", "DAEMON"):
        return checked_target(kind, target, rig) == checked_target(kind, other_target, rig)
    return kind == other_kind or {kind, other_kind} == _REBOOTS
