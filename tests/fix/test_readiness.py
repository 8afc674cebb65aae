"""A Logon waits for a gateway that is catching up."""

import asyncio
from types import SimpleNamespace

import pytest

from corro_api.answers import Refused
from corro_gateway.fix import acceptor


def test_a_logon_waits_until_the_gateway_is_ready():
    answers = [True, False, False]
    asyncio.run(acceptor.until_ready(SimpleNamespace(is_ready=answers.pop)))
    assert answers == []


def test_in_the_end_it_is_told_to_try_again(monkeypatch):
    monkeypatch.setattr(acceptor, "READY_SECONDS", 0.05)
    with pytest.raises(Refused, match="not ready"):
        asyncio.run(acceptor.until_ready(SimpleNamespace(is_ready=lambda: False)))
