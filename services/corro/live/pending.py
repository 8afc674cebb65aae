"""Keys made while a venue is stopped. They wait in its folder, since only a running venue has a time to log them at."""

import os
from collections.abc import Sequence
from pathlib import Path

import msgspec
from msgspec import UNSET

from corro_gateway.keys import new_key
from corro_log.embedded import EmbeddedLog
from corro_messages import stored
from corro_messages.commands import AddKey, Admit, Command
from corro_messages.errors import CorroError
from corro_reference.members import check_unique
from corro_reference.register import Register
from corro_replay.pipeline import Pipeline
from corro_replay.play import first_record
from corro_replay.settings import Settings

FILE = "pending.json"
FORMAT = 1


class Stamp(msgspec.Struct):
    format: int


class Pending(Stamp):
    commands: list[Admit | AddKey]


def read(folder: Path, register: Register) -> list[Command]:
    """Those that the log does not hold yet."""
    return [command for command in waiting_in(folder) if register.is_news(command)]


def text_of(commands: Sequence[object]) -> bytes:
    return stored.encode({"format": FORMAT, "commands": commands})


def waiting_in(folder: Path) -> list[Command]:
    path = folder / FILE
    try:
        text = path.read_bytes()
        if (found := stored.decode(text, Stamp).format) > FORMAT:
            raise CorroError(f"{path} has format {found}, and this corro reads up to {FORMAT}; upgrade it")
        return [*stored.decode(text, Pending).commands]
    except FileNotFoundError:
        return []
    except ValueError as error:
        raise CorroError(f"{path} is damaged ({error}); remove it, and make its keys again") from None


def clear(folder: Path) -> None:
    (folder / FILE).unlink(missing_ok=True)


def commands_for_key(register: Register, admission: Admit) -> tuple[str, list[Command]]:
    """A new key, and what makes it valid. Applies them to the register."""
    known, (key, add) = register.members.get(admission.member), new_key(admission.member)
    if known is not None and (
        known.terms.role != (admission.role or "member") or admission.lei not in (UNSET, known.terms.lei)
    ):
        terms = f"{known.terms.role}{f' with the LEI {known.terms.lei}' if known.terms.lei else ''}"
        raise CorroError(f"{admission.member} is admitted as a {terms}; a supervisor's `admit` changes that")
    commands: list[Command] = [admission, add] if known is None else [add]
    for command in commands:
        if (fault := check_unique(register.state, command) or register.apply(command)) is not None:
            raise CorroError(fault.text)
    return key, commands


def add_key(folder: Path, admission: Admit) -> str:
    with EmbeddedLog(folder, write=True) as log:
        version = first_record(log)
        register = Pipeline(Settings().scheduler(version.time_zone if version else None), log).replay.matching.register
        waiting = read(folder, register)
        for command in waiting:
            register.apply(command)
        key, commands = commands_for_key(register, admission)
        draft = folder / f"{FILE}.new"
        with draft.open("wb") as file:
            file.write(text_of(waiting + commands))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(folder / FILE)
    return key
