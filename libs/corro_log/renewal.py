"""Takes up Kafka's credentials when their files change."""

import logging
import threading
import time
from collections.abc import Callable
from typing import Any

from confluent_kafka.admin import AdminClient

from corro_log.kafka import Kafka
from corro_messages.errors import CorroError

LOOK_SECONDS = 1
TRIAL_SECONDS = 4
ONE_ATTEMPT = {"reconnect.backoff.ms": 2000 * TRIAL_SECONDS, "reconnect.backoff.max.ms": 2000 * TRIAL_SECONDS}

log = logging.getLogger("corro.kafka")


def keep_renewed(kafka: Kafka, read: Callable[[], dict[str, Any]]) -> Kafka:
    """`read` gives the client's settings as the files have them now."""
    threading.Thread(target=_watch, args=(kafka, read), name="renewal", daemon=True).start()
    return kafka


def _watch(kafka: Kafka, read: Callable[[], dict[str, Any]]) -> None:
    said, trial = "", Kafka({}, kafka.prefix)
    while True:
        time.sleep(LOOK_SECONDS)
        try:
            if (client := read()) != kafka.client:
                trial.client = client
                _try(trial)
                kafka.client, kafka.last_error, said = client, "", ""
                kafka.renewals += 1
                log.info("took up Kafka's new credentials")
        except CorroError as error:
            if str(error) != said:
                log.warning("Kafka's new credentials do not work yet, so the old ones stay: %s", error)
            said = str(error)


def _try(kafka: Kafka) -> None:
    """A file can be ahead of the brokers, or half written."""
    with kafka.errors():
        client = AdminClient(kafka.client_settings() | ONE_ATTEMPT)
    with kafka.errors(client):
        client.list_topics(timeout=TRIAL_SECONDS)
