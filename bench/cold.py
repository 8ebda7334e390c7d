"""A connection whose server forgets what it has read before each measured run."""

import os
import subprocess
import sys
from pathlib import Path

from harness import Database

SERVER_FUNCTIONS = Path(__file__).resolve().parent.parent / "scripts/lib/server.sh"

# Set by bench_server in lib.sh.
CLUSTER_NAME = "ccf-bench"


def evict(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY | os.O_NOFOLLOW)
    try:
        # The kernel keeps dirty pages, and the server runs with fsync off.
        os.fdatasync(descriptor)
        os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_DONTNEED)
    finally:
        os.close(descriptor)


class ColdDatabase(Database):
    """Connects to the server that bench_server started in a directory, and to no other."""

    cold = True

    def __init__(self, directory: Path, /, **settings: object) -> None:
        self.directory = directory
        self.settings: dict[str, object] = {}
        super().__init__(f"host='{directory}/run'")
        if self.value("SHOW cluster_name") != CLUSTER_NAME:
            sys.exit(f"error: the benchmark did not start the server in {directory}")
        for name, value in settings.items():
            self.set(name, value)

    def set(self, name: str, value: object) -> None:
        super().set(name, value)
        self.settings[name] = value

    def control(self, function: str) -> None:
        subprocess.run(["bash", "-c", 'source "$1" && "$2" "$3"', "bash",
                        SERVER_FUNCTIONS, function, self.directory], check=True)

    def before_run(self) -> None:
        self.connection.close()
        self.control("server_stop")
        for folder in ("base", "global"):
            for path in (self.directory / "data" / folder).rglob("*"):
                if path.is_file():
                    evict(path)
        self.control("server_launch")
        self.connect()
        for name, value in self.settings.items():
            super().set(name, value)
