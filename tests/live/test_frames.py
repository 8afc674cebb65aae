"""The gateway's WebSocket frames, against those of the `websockets` library."""

import pytest
from hypothesis import given
from hypothesis import strategies as some
from websockets.client import ClientProtocol
from websockets.frames import Frame, Opcode
from websockets.protocol import State
from websockets.uri import parse_uri

from corro_gateway.http import frames

SIZES = some.sampled_from([0, 1, 125, 126, 127, 1000, 65_535])


def sent(opcode, payload, fin=True):
    return Frame(opcode, payload, fin).serialize(mask=True)


@given(some.lists(some.tuples(SIZES, some.integers(1, 3))), some.integers(1, 70_000))
def test_messages_are_read_however_they_are_cut(shapes, read_size):
    messages, stream = [bytes([65 + place % 26]) * size for place, (size, _) in enumerate(shapes)], b""
    for message, (size, parts) in zip(messages, shapes, strict=True):
        for part in range(parts):
            piece = message[size * part // parts : size * (part + 1) // parts]
            stream += sent(Opcode.CONT if part else Opcode.TEXT, piece, part == parts - 1) + sent(Opcode.PING, b"p")
    reader, step = frames.FrameReader(), max(read_size, len(stream) // 500)
    found = [each for start in range(0, len(stream), step) for each in reader.feed(stream[start : start + step])]
    assert (found, reader.fault, len(reader.controls)) == (messages, 0, sum(parts for _, parts in shapes))


@pytest.mark.parametrize(
    ("stream", "code"),
    [
        (Frame(Opcode.TEXT, b"x").serialize(mask=False), 1002),
        (sent(Opcode.CONT, b"x"), 1002),
        (sent(Opcode.TEXT, b"x", False) + sent(Opcode.TEXT, b"x"), 1002),
        (b"\xc1\x80\0\0\0\0", 1002),
        (b"\x83\x80\0\0\0\0", 1002),
        (b"\x09\x80\0\0\0\0", 1002),
        (b"\x89\xfe\0\x7e", 1002),
        (b"\x81\xff" + b"\xff" * 8, 1009),
        (sent(Opcode.TEXT, b"\xff"), 1007),
        (sent(Opcode.CLOSE, (1005).to_bytes(2)), 1002),
        (sent(Opcode.TEXT, b"", False) + sent(Opcode.CONT, b"", False) * 70_000, 1009),
    ],
    ids=range(11),
)
def test_a_breach_of_the_protocol_ends_the_reading(stream, code):
    reader = frames.FrameReader()
    assert reader.feed(stream + sent(Opcode.CONT, b"late")) == []
    assert reader.fault == code


def test_what_it_writes_is_read_by_a_client():
    messages = [b"x" * size for size in (0, 125, 126, 65_535, 65_536, 300_000)]
    client = ClientProtocol(parse_uri("ws://127.0.0.1"), state=State.OPEN)
    client.receive_data(frames.text_frames(messages))
    assert [frame.data for frame in client.events_received()] == messages
