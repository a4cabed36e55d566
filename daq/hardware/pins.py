"""GPIO pins with explicit polarity.

Nothing here calls GPIO.cleanup(): it would leave a pin floating, where a released output keeps
its last level.
"""

from collections.abc import Callable
from typing import NamedTuple

from daq.hardware.board import Gpio, Pwm, unclaimable

_EQUAL_SAMPLES = 5
_SAMPLE_GAP_S = 0.0002


class OutputPin(NamedTuple):
    pin: int
    active_high: bool = True
    safe_on: bool = False

    def level(self, on: bool) -> int:
        return int(on == self.active_high)


class Output:
    """An output, claimed and set to its safe level in one step. A pin has only one owner."""

    def __init__(self, gpio: Gpio, wiring: OutputPin) -> None:
        self._gpio = gpio
        self._wiring = wiring
        self._pwm: Pwm | None = None
        self.is_on = wiring.safe_on
        claim(gpio, wiring.pin, gpio.OUT, initial=wiring.level(self.is_on))

    def set(self, on: bool) -> None:
        if self._pwm:
            self._pwm.stop()
            self._pwm = None  # rpi-lgpio drives the pin low when the object is deleted
        self._gpio.output(self._wiring.pin, self._wiring.level(on))
        self.is_on = on

    def set_duty(self, on_pct: float, hertz: float) -> None:
        """Software PWM, which ends with the process and leaves the pin at either level."""
        high_pct = on_pct if self._wiring.active_high else 100 - on_pct
        if on_pct in (0, 100):
            self.set(on_pct == 100)
        elif self._pwm:
            self._pwm.ChangeDutyCycle(high_pct)
        else:
            self._pwm = self._gpio.PWM(self._wiring.pin, hertz)
            self._pwm.start(high_pct)

    def make_safe(self) -> None:
        self.set(self._wiring.safe_on)


class Switch:
    """A switch to ground. Normally closed, a broken wire reads as pressed, which is safe."""

    def __init__(
        self, gpio: Gpio, pin: int, sleep: Callable[[float], None], *, normally_closed: bool
    ) -> None:
        self._gpio = gpio
        self._pin = pin
        self._sleep = sleep
        self._level = self._pressed_level = int(normally_closed)
        claim(gpio, pin, gpio.IN, pull_up_down=gpio.PUD_UP)

    @property
    def is_pressed(self) -> bool:
        """A change counts only after several equal samples. With no change, it takes just one."""
        level = self._gpio.input(self._pin)
        if level != self._level and self._stays_at(level):
            self._level = level
        return self._level == self._pressed_level

    def _stays_at(self, level: int) -> bool:
        for _ in range(_EQUAL_SAMPLES - 1):
            self._sleep(_SAMPLE_GAP_S)
            if self._gpio.input(self._pin) != level:
                return False
        return True


class ChipSelect:
    """The part of digitalio.DigitalInOut that Adafruit's SPI drivers use. It idles high."""

    def __init__(self, gpio: Gpio, pin: int) -> None:
        self._gpio = gpio
        self._pin = pin
        self._is_high = True

    def claim(self) -> None:
        claim(self._gpio, self._pin, self._gpio.OUT, initial=1)

    def switch_to_output(self, value: bool) -> None:
        if value != self._is_high:  # a library calls this while the other daemon may have the pin
            self.value = value

    @property
    def value(self) -> bool:
        return self._is_high

    @value.setter
    def value(self, is_high: bool) -> None:
        self._is_high = is_high
        self._gpio.output(self._pin, 1 if is_high else 0)


def claim(gpio: Gpio, pin: int, direction: int, **options: int) -> None:
    try:
        gpio.setup(pin, direction, **options)
    except Exception as error:  # lgpio's errors derive from Exception itself
        raise unclaimable(pin, error) from None
