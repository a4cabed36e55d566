"""An electronic load: SCPI lines in, a constant voltage across a panel."""

import random

from daq.drivers.scpi_load import Settings
from firmware_sim.twin import SerialTwin

_LEADS_OHM = 0.12  # with its transistors fully on, so it cannot reach 0 V
_NOISE = 0.001


class Twin(SerialTwin):
    FAULTS = ("noise",)
    device: Settings

    def power_on(self) -> None:
        self._panel = self.context.panel
        self._random = random.Random(0)
        self._is_remote = self._holds_voltage = self._is_on = False
        self._volts = 150.0

    def answer(self, request: bytes) -> bytes:
        replies = (
            self._execute(*line.upper().partition(" ")[::2])
            for line in request.decode().splitlines()
        )
        reply = "".join(f"{text}\n" for text in replies if text).encode()
        return reply.replace(b".", b"\xfe") if self.fault("noise") else reply

    def _execute(self, command: str, argument: str) -> str:
        """An unknown command, or a setting sent in local mode, is ignored, with no error."""
        match command:
            case "*IDN?":
                return "SIMULATED,LOAD,0,1.0"
            case "SYST:REM":
                self._is_remote = True
            case "INP?":
                return str(int(self._is_on))
            case "MEAS:VOLT?" | "MEAS:CURR?":
                terminals = self._panel.at_electronic_load() if self._panel else (0, 0)
                return f"{terminals[command == 'MEAS:CURR?'] + self._random.gauss(0, _NOISE):.4f}"
            case "FUNC" if self._is_remote:
                self._holds_voltage = argument == "VOLT"
            case "VOLT" if self._is_remote:
                self._volts = float(argument)
            case "INP" if self._is_remote:
                self._is_on = argument in ("ON", "1")
        if self._panel:
            draws = self._is_on and self._holds_voltage
            self._panel.electronic_load = (self._volts, _LEADS_OHM) if draws else None
        return ""
