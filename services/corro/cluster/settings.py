"""The `CORRO_*` variables that configure a service (docs/operations.md)."""

import re
import time
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, FilePath, SecretStr, ValidationError, field_validator, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from corro import credentials
from corro.cluster.layout import Layout
from corro_log.kafka import Kafka
from corro_messages.errors import CorroError
from corro_messages.units import SECOND

if TYPE_CHECKING:
    from corro_runner.redis_cache import RedisCache

Port = Annotated[int, Field(ge=0, le=65535)]
Seconds = Annotated[float, Field(gt=0, le=86_400)]
Count = Annotated[int, Field(ge=1)]
CENTURY_SECONDS = 100 * 365 * 86_400

LASTING: list[Kafka] = []
"""The connections of this process whose credentials are renewed."""


class ClusterSettings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="CORRO_", env_ignore_empty=True, frozen=True)

    # The same for every service of a venue
    kafka: str
    kafka_tls: bool = False
    kafka_ca_file: Path | None = None
    kafka_cert_file: FilePath | None = None
    kafka_key_file: FilePath | None = None
    kafka_sasl: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] | None = None
    kafka_username: str | None = None
    kafka_password: SecretStr | None = None
    kafka_password_file: FilePath | None = None
    kafka_options: SecretStr = SecretStr("")
    redis: SecretStr | None = None
    redis_password: SecretStr | None = None
    redis_password_file: FilePath | None = None
    redis_ca_file: FilePath | None = None
    database: SecretStr | None = None
    database_password: SecretStr | None = None
    database_password_file: FilePath | None = None
    prefix: str = "corro"
    replicas: Count | None = None
    flush: bool = False
    matching: str = "growth"
    clock: Literal["live", "scripted"] = "live"
    clock_shift_seconds: Annotated[float, Field(ge=-CENTURY_SECONDS, le=CENTURY_SECONDS)] = 0
    snapshot_seconds: Seconds = 30
    checkpoint_seconds: Seconds = 900
    set_aside: str = ""

    # Each service's own
    host: str = "127.0.0.1"
    port: Port | None = None

    # Matching
    segment: str | None = None
    shard: Annotated[int, Field(ge=0)] = 0

    # The sequencer
    takeover_seconds: Annotated[float, Field(ge=0.5, le=3600)] = 1
    outage_seconds: Seconds = 60
    rulebooks: str = ""
    random_end: str | None = None

    # The gateway
    data: Path | None = None
    fix_port: Port | None = None
    metrics_port: Port | None = None
    allow_origins: str = ""
    tls_cert: FilePath | None = None
    tls_key: FilePath | None = None
    rate_limit: Count | None = None
    max_connections: Count | None = None
    timeout_seconds: Seconds | None = None
    max_lag_seconds: Seconds = 5

    @classmethod
    def read(cls, **given: Any) -> Self:
        """From the environment, with what is `given` in its place."""
        try:
            return cls(**{name: value for name, value in given.items() if value is not None})
        except ValidationError as error:
            first = error.errors()[0]
            cause = first["msg"].removeprefix("Value error, ")
            if first["type"] == "missing":
                cause = "it is not set; give Kafka's address, such as 127.0.0.1:19092 after `make infra`"
            name = "".join(f"CORRO_{name}: ".upper() for name in first["loc"][:1])
            raise CorroError(name + (cause[0].lower() + cause[1:] if name else cause)) from None

    @field_validator("prefix")
    @classmethod
    def _check_prefix(cls, text: str) -> str:
        if not re.fullmatch(r"[A-Za-z0-9-]{1,64}", text):
            raise ValueError("use up to 64 letters, digits and hyphens")
        return text

    @field_validator("matching")
    @classmethod
    def _check_layout(cls, text: str) -> str:
        Layout(text)
        return text

    @field_validator("kafka_options")
    @classmethod
    def _check_options(cls, text: SecretStr) -> SecretStr:
        options = _options_in(text)
        if not all(options.values()):
            raise ValueError("write it like socket.timeout.ms=5000,client.rack=a")
        return text

    @field_validator("set_aside")
    @classmethod
    def _check_places(cls, text: str) -> str:
        if not re.fullmatch(r"([\w.-]+:\d{1,18}(,[\w.-]+:\d{1,18})*)?", text, re.ASCII):
            raise ValueError("write it like log:1234,events:56")
        return text

    @model_validator(mode="after")
    def _check_security(self) -> Self:
        """A setting that would be ignored could leave a connection less safe than its operator thinks."""
        for name in ("kafka_password", "redis_password", "database_password"):
            if getattr(self, name) and getattr(self, f"{name}_file"):
                raise ValueError(f"give CORRO_{name.upper()} or CORRO_{name.upper()}_FILE, not both")
        has_password = self.kafka_password or self.kafka_password_file
        if len({self.kafka_sasl is None, self.kafka_username is None, has_password is None}) > 1:
            raise ValueError("CORRO_KAFKA_SASL, CORRO_KAFKA_USERNAME and CORRO_KAFKA_PASSWORD go together")
        if (self.kafka_ca_file or self.kafka_cert_file or self.kafka_key_file) and not self.kafka_tls:
            raise ValueError("Kafka's certificate files need CORRO_KAFKA_TLS=true")
        if self.redis_ca_file and not (self.redis and self.redis.get_secret_value().startswith("rediss://")):
            raise ValueError("CORRO_REDIS_CA_FILE needs a CORRO_REDIS that starts with rediss://")
        return self

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.matching, self.flush)

    def rulebook_files(self) -> list[str]:
        return [name for name in self.rulebooks.split(",") if name]

    def now(self) -> int:
        """The venue's time, in whole microseconds."""
        return (time.time_ns() + int(self.clock_shift_seconds * SECOND)) // 1000 * 1000

    def connection(self) -> Kafka:
        places = [place.split(":") for place in self.set_aside.split(",") if place]
        return Kafka(self._kafka_client(), self.prefix, [(topic, int(offset)) for topic, offset in places])

    def lasting_connection(self) -> Kafka:
        """For a service, which outlives its credentials."""
        if not (self.kafka_ca_file or self.kafka_cert_file or self.kafka_password_file):
            return self.connection()
        from corro_log.renewal import keep_renewed

        LASTING.append(kafka := keep_renewed(self.connection(), self._kafka_client))
        return kafka

    def _kafka_client(self) -> dict[str, Any]:
        encryption = "ssl" if self.kafka_tls else "plaintext"
        client = {
            "bootstrap.servers": self.kafka,
            "security.protocol": f"sasl_{encryption}" if self.kafka_sasl else encryption,
            "ssl.ca.pem": self.kafka_ca_file and credentials.authorities(self.kafka_ca_file),
            "ssl.certificate.pem": self.kafka_cert_file and credentials.text_in(self.kafka_cert_file),
            "ssl.key.pem": self.kafka_key_file and credentials.text_in(self.kafka_key_file),
            "sasl.mechanism": self.kafka_sasl,
            "sasl.username": self.kafka_username,
            "sasl.password": _password(self.kafka_password, self.kafka_password_file),
        }
        return {name: value for name, value in client.items() if value is not None} | _options_in(self.kafka_options)

    def cache(self) -> "RedisCache | None":
        if self.redis is None:
            return None
        from corro_runner.redis_cache import RedisCache

        url, password = self.redis.get_secret_value(), partial(_password, self.redis_password, self.redis_password_file)
        ca_file = str(self.redis_ca_file) if self.redis_ca_file else None
        return RedisCache(url if "://" in url else f"redis://{url}", self.prefix, password, ca_file)


def _password(given: SecretStr | None, file: Path | None) -> str | None:
    return credentials.password(given.get_secret_value() if given else None, file)


def _options_in(text: SecretStr) -> dict[str, str]:
    """A comma starts another only before a name and `=`, since a value may be a list."""
    parts = [part.partition("=") for part in re.split(r",\s*(?=[\w.]+=)", text.get_secret_value()) if part.strip()]
    return {name.strip(): value.strip() for name, _, value in parts}
