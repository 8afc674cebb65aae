"""Where one venue's history comes from, and where it is kept."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from corro import credentials

if TYPE_CHECKING:
    from corro_history.database import Database
    from corro_history.short_codes import ShortCodeTable
    from corro_messages.api import ShortCode

PR_SET_PDEATHSIG = 1
PASSWORD = ("CORRO_DATABASE_PASSWORD", "CORRO_DATABASE_PASSWORD_FILE")


class Place(NamedTuple):
    """`source` is the venue's folder, or `kafka`. `folder` takes the sessions' files, and SQLite's."""

    source: str
    folder: Path

    @classmethod
    def of_this_process(cls) -> "Place":
        """The process then dies with its parent, and so never touches the files of a venue that has been killed."""
        import ctypes

        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() != int(sys.argv[3]):
            os._exit(1)
        return cls(sys.argv[1], Path(sys.argv[2]))

    def command(self, module: str, *arguments: str) -> list[str]:
        """Runs one of this package's programs."""
        return [
            sys.executable,
            "-P",
            "-m",
            f"{__package__}.{module}",
            self.source,
            str(self.folder.resolve()),
            str(os.getpid()),
            *arguments,
        ]

    @property
    def is_shared(self) -> bool:
        return bool(os.environ.get("CORRO_DATABASE"))

    def database(self) -> "Database":
        if not self.is_shared:
            from corro_history.sqlite import Sqlite

            return Sqlite(self.folder)
        from corro_history.postgres import Postgres

        password = partial(credentials.password, *map(os.environ.get, PASSWORD))
        return Postgres(os.environ["CORRO_DATABASE"], password, os.environ.get("CORRO_PREFIX") or "corro")

    @contextmanager
    def short_code_table(self) -> Iterator["ShortCodeTable"]:
        from corro_history import short_codes
        from corro_history.sqlite import Sqlite

        if not self.is_shared and not (self.folder / short_codes.FILE).exists():
            (self.folder / short_codes.FILE).touch(0o600)
        db = self.database() if self.is_shared else Sqlite(self.folder, short_codes.FILE, short_codes.SETTINGS)
        with closing(db):
            yield short_codes.ShortCodeTable(db)

    def short_codes(self) -> dict[tuple[str, int], "ShortCode"]:
        """It makes no file."""
        from corro_history.short_codes import FILE

        if not self.is_shared and not (self.folder / FILE).exists():
            return {}
        with self.short_code_table() as table:
            return table.every()
