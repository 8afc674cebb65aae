"""One snapshot in a folder, for a service that has nowhere else to keep it."""

import logging
from pathlib import Path


class SnapshotFile:
    """A `Cache`. A file that a crash has cut short fails its checksum, and is passed over."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def newest(self, name: str) -> list[bytes]:
        try:
            return [(self.folder / f"{name}.checkpoint").read_bytes()]
        except OSError:
            return []

    def add(self, name: str, sealed: bytes) -> None:
        draft = self.folder / f"{name}.checkpoint.new"
        try:
            draft.write_bytes(sealed)
            draft.replace(draft.with_suffix(""))
        except OSError as error:
            logging.getLogger("corro").warning("%s was not written: %s", draft, error.strerror)
