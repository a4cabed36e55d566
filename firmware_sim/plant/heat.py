"""A body at one temperature."""

WATER_J_PER_L_K = 4160


def next_temperature(
    celsius: float, joules_per_k: float, step_s: float, watts: float, *links: tuple[float, float]
) -> float:
    """Its temperature after a step, with heat added and with links of (W/K, °C) to other bodies.

    The step is implicit, so that no choice of sizes can make it unstable.
    """
    weight = joules_per_k / step_s
    weighted = weight * celsius + watts
    for watts_per_k, other_c in links:
        weight += watts_per_k
        weighted += watts_per_k * other_c
    return weighted / weight
