"""The gateway's TLS certificate, taken up again when its files change."""

import asyncio
import logging
import ssl
from pathlib import Path

from corro_gateway.options import Options
from corro_messages.errors import CorroError

LOOK_SECONDS = 1

log = logging.getLogger("corro")


class Certificate:
    """Listeners keep `context`, which hands each new connection to the newest. Open ones stay as they are."""

    def __init__(self, file: Path, key_file: Path | None) -> None:
        self.file = file
        self.key_file = key_file
        self.paths = [path for path in (file, key_file) if path]
        self.seen = self._stamps()
        self.context = self.newest = self._load()
        self.context.sni_callback = lambda connection, *_: setattr(connection, "context", self.newest)

    @classmethod
    def of(cls, options: Options) -> "Certificate | None":
        if options.tls_cert is None and options.tls_key is not None:
            raise CorroError("a TLS key needs its certificate too")
        return None if options.tls_cert is None else cls(options.tls_cert, options.tls_key)

    def _stamps(self) -> list[tuple[int, int, int]]:
        found = [path.stat() for path in self.paths if path.exists()]
        return [(each.st_ino, each.st_size, each.st_ctime_ns) for each in found]

    def _load(self) -> ssl.SSLContext:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        try:
            context.load_cert_chain(self.file, self.key_file, password=b"")
        except OSError as error:
            cause = "TLS needs a PEM certificate and its own key, unencrypted" if type(error) is ssl.SSLError else None
            raise CorroError(f"{' and '.join(map(str, self.paths))}: {cause or error.strerror}") from None
        return context

    async def keep_renewed(self) -> None:
        while True:
            await asyncio.sleep(LOOK_SECONDS)
            try:
                if (stamps := self._stamps()) != self.seen:
                    self.seen = stamps
                    self.newest = self._load()
                    log.info("took up the new certificate")
            except (CorroError, OSError) as error:
                log.warning("the old certificate stays: %s", error)
