"""What a gateway and its history process say to each other: MessagePack, each message after its length."""

import asyncio
from typing import TypeVar

import msgspec
from msgspec import Struct

from corro_api.answers import Answer

T = TypeVar("T")


class Question(Struct):
    """`parameters` are as the user sent them. The gateway has checked `known`, such as whose business may be read.

    The answer must hold the effects of the records up to `seq`.
    """

    number: int
    name: str
    parameters: dict[str, str]
    known: dict[str, str]
    seq: int


class Reply(Struct):
    number: int
    answer: Answer


def write(stream: asyncio.StreamWriter, message: Question | Reply) -> None:
    body = msgspec.msgpack.encode(message)
    stream.write(len(body).to_bytes(4) + body)


async def read(stream: asyncio.StreamReader, kind: type[T]) -> T | None:
    """None once the other side has gone."""
    try:
        size = int.from_bytes(await stream.readexactly(4))
        return msgspec.msgpack.decode(await stream.readexactly(size), type=kind)
    except (asyncio.IncompleteReadError, OSError):
        return None
