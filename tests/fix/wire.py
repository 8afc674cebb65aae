"""Frames for tests, built without the product's codec. `|` stands for the separator."""

import datetime as dt


def stamp(now):
    return dt.datetime.fromtimestamp(now // 10**9, dt.UTC).strftime("%Y%m%d-%H:%M:%S")


def framed(body, begin_string="FIXT.1.1"):
    body = (body.encode() if isinstance(body, str) else body).replace(b"|", b"\x01")
    start = f"8={begin_string}\x019={len(body)}\x01".encode() + body
    return start + f"10={sum(start) % 256:03}\x01".encode()


def pick(message, *tags):
    return tuple(message.get(tag) for tag in tags)
