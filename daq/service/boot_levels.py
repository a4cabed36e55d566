"""The `gpio=` lines of config.txt, which hold the safe levels until the daemons have started."""

from pathlib import Path

from daq.config.rig import Rig
from daq.service.hardware import outputs_of

BOOT_FILE = Path("/boot/firmware/config.txt")
_BLOCK_START, _BLOCK_END = "# BEGIN sunrig", "# END sunrig"  # as deploy/install.sh writes them


def gpio_lines(rig: Rig) -> list[str]:
    return [
        f"gpio={output.pin}=op,{'dh' if output.level(output.safe_on) else 'dl'}"
        for daemon in ("acquire", "track")
        for output in outputs_of(rig, daemon).values()
    ]


def installed_gpio_lines() -> list[str] | None:
    """None if the installer has written no block on this computer."""
    try:
        _, has_block, rest = BOOT_FILE.read_text(errors="replace").partition(_BLOCK_START)
    except OSError:
        return None
    lines = rest.partition(_BLOCK_END)[0].split()
    return [line for line in lines if line.startswith("gpio=")] if has_block else None


def stale_levels_warning(rig: Rig) -> str | None:
    """Only root may write config.txt, so a daemon can only point this out."""
    installed, wanted = installed_gpio_lines(), gpio_lines(rig)
    if installed is None or set(installed) == set(wanted):
        return None
    differences = [f"lacks {line}" for line in wanted if line not in installed]
    differences += [f"still has {line}" for line in installed if line not in wanted]
    return (
        f"{BOOT_FILE} {' and '.join(differences)}, so the pins are not safe while the Pi boots."
        " Run `sudo deploy/install.sh` again, in your checkout of sunrig."
    )
