"""The conformance test, on a venue of its own that keeps nothing."""

import datetime as dt
import os
import socket
import tempfile
from pathlib import Path

import uvloop

import corro_console
from corro.live.venue import Plan, run
from corro_certification.run import Certification
from corro_gateway.options import Options
from corro_gateway.server import Serving
from corro_replay.settings import Settings
from corro_rulebook.files import CIRCULARS, circular
from corro_sequencer.scheduler import holidays_in


def certify(certification: Certification, listener: socket.socket) -> None:
    os.environ.pop("CORRO_DATABASE", None)  # which is a real venue's
    day = _latest_session()

    async def lead(server: Serving) -> None:
        assert server.fix_port is not None
        await certification.run(listener, server.url, server.fix_port, day)

    options = Options(corro_console.FOLDER, "127.0.0.1", 0, 0)
    with tempfile.TemporaryDirectory(prefix="corro-certify-") as folder:
        plan = Plan(Path(folder), Settings(), options, certification.admissions(), f"{day}T09:30", task=lead)
        uvloop.run(run(plan, lambda server, link: None))


def _latest_session() -> dt.date:
    day, rulebook = dt.date.today(), circular(CIRCULARS[-1])
    while day.weekday() > 4 or day in rulebook.closed_days or day in holidays_in(rulebook.holidays, day.year):
        day -= dt.timedelta(days=1)
    return day
