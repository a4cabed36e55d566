"""The rig file and the data folder that a command works on."""

import functools
import sqlite3
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from daq.core.errors import BadInputError, SunrigError
from daq.core.files import write_whole
from daq.service.shared_state import SharedState, runtime_directory
from daq.store.database import Store

if TYPE_CHECKING:
    from daq.config.loader import RigFile
    from daq.config.rig import Rig

_BUILT_IN = Path(__file__).parent.parent / "rigs"


@dataclass(frozen=True)
class Workspace:
    """The -c, --set and --data options, and the rig file, store and shared state they name."""

    config: str
    settings: tuple[str, ...]
    data_dir: Path
    data_was_typed: bool

    @property
    def rig_path(self) -> Path:
        built_in = {path.stem: path for path in sorted(_BUILT_IN.glob("*.toml"))}
        if Path(self.config).is_file():
            return Path(self.config)
        if self.config not in built_in:
            fix = f"Give a rig file's path, or a built-in rig: {', '.join(built_in)}."
            raise BadInputError(f"{self.config}: no such rig file. {fix}")
        return built_in[self.config]

    @functools.cached_property
    def rig_file(self) -> "RigFile":
        from daq.config.loader import load_rig  # imported late, so that `status` starts fast

        return load_rig(self.rig_path, self.settings)

    @property
    def rig(self) -> "Rig":
        return self.rig_file.rig

    def send(self, daemon: str, name: str, **arguments: object) -> str:
        """Send a command to a running daemon, and return its answer."""
        from daq.service.command_socket import send_command

        return send_command(self.shared_state.directory, daemon, name, **arguments)

    def require_own_rig_file(self) -> None:
        if not Path(self.config).is_file():
            raise BadInputError("--write needs your own rig file. Make one with `sunrig init`.")

    def edit_rig_file(self, values: dict[tuple[str, ...], Any]) -> None:
        from sunrig.workspace.rig_editing import with_values

        self.require_own_rig_file()
        path = self.rig_file.path.resolve()
        try:
            write_whole(path, with_values(self.rig_file.text, values).encode())
        except OSError as error:
            raise SunrigError(f"{path}: {error.strerror}. Run it again with sudo.") from None

    @property
    def store(self) -> Store:
        return Store(self.data_dir)

    @property
    def shared_state(self) -> SharedState:
        return SharedState(runtime_directory(self.data_dir))

    @property
    def arguments(self) -> list[str]:
        """The same options, for a child process."""
        settings = [f"--set={setting}" for setting in self.settings]
        return [f"--config={self.config}", f"--data={self.data_dir}", *settings]


def refuse_other_source(store: Store, db: sqlite3.Connection, sources: set[str]) -> None:
    """Keep simulated and real readings in separate stores."""
    stored = {source for (source,) in db.execute("SELECT DISTINCT source FROM setups")}
    if "simulator" in stored | sources and len(stored | sources) > 1:
        theirs, ours = ("simulated", "real") if "simulator" in stored else ("real", "simulated")
        cause = f"holds {theirs} readings, and these are {ours} readings"
        raise BadInputError(f"{store.path}: {cause}. Choose another --data folder.")
