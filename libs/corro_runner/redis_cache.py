"""Redis, as a cache of snapshots."""

import logging
from collections.abc import Callable, Iterator
from typing import Any
from urllib.parse import unquote, urlsplit

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from corro_messages.errors import CorroError
from corro_runner.snapshot_store import KEPT

EXPIRY_SECONDS = 7 * 86_400

log = logging.getLogger("corro")


class Login(redis.CredentialProvider):
    """Asked at each new connection, so a password can be renewed."""

    def __init__(self, user: str, password: Callable[[], str | None]) -> None:
        self.user = user
        self.password = password

    def get_credentials(self) -> tuple[str, str]:
        try:
            return self.user, self.password() or ""
        except CorroError as error:
            raise redis.AuthenticationError(str(error)) from None


class RedisCache:
    def __init__(self, url: str, prefix: str, password: Callable[[], str | None], ca_file: str | None = None) -> None:
        options: dict[str, Any] = {"socket_timeout": 1, "socket_connect_timeout": 1, "retry": Retry(NoBackoff(), 0)}
        if url.startswith("rediss:"):
            options |= {"ssl_ca_certs": ca_file, "ssl_check_hostname": True}
        try:
            if password() is not None and not (named := urlsplit(url)).password:
                options["credential_provider"] = Login(unquote(named.username or "default"), password)
                url = named._replace(netloc=named.netloc.rpartition("@")[2]).geturl() if named.username else url
            self.client: Any = redis.Redis.from_url(url, **options)
        except ValueError:
            raise CorroError("CORRO_REDIS is no address; write it like redis://127.0.0.1:6379") from None
        self.prefix = prefix

    def key(self, name: str) -> str:
        return f"{self.prefix}:snapshots:{name}"

    def newest(self, name: str) -> Iterator[bytes]:
        try:
            for index in range(KEPT):
                if sealed := self.client.lindex(self.key(name), index):
                    yield sealed
        except redis.RedisError as error:
            log.warning("Redis gave no snapshot: %s", error)

    def add(self, name: str, sealed: bytes) -> None:
        key = self.key(name)
        try:
            if self.client.type(key) not in (b"list", b"none"):
                self.client.delete(key)
            self.client.pipeline().lpush(key, sealed).ltrim(key, 0, KEPT - 1).expire(key, EXPIRY_SECONDS).execute()
        except redis.RedisError as error:
            log.warning("Redis took no snapshot: %s", error)

    def remove(self, names: list[str]) -> None:
        try:
            self.client.delete(*map(self.key, names))
        except redis.RedisError as error:
            log.warning("Redis keeps snapshots that are no longer needed, until they expire: %s", error)
