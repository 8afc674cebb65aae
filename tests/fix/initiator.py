"""A real QuickFIX initiator, configured as docs/fix.md says. It sends each line of its input, and prints what it gets.

It runs as a process of its own: `python initiator.py SETTINGS KEY`.
"""

import json
import os
import sys

import quickfix


def tell(kind, message=None):
    fields = [part.split("=", 1) for part in message.toString().split("\x01")[:-1]] if message else []
    os.write(1, json.dumps({"kind": kind, **dict(reversed(fields))}).encode() + b"\n")


class Broker(quickfix.Application):
    def onCreate(self, session):
        self.session = quickfix.SessionID()
        self.session.fromString(session.toString())

    def onLogon(self, session):
        tell("logon")

    def onLogout(self, session):
        tell("logout")

    def toAdmin(self, message, session):
        if message.getHeader().getField(35) == "A":
            message.setField(554, sys.argv[2])
        tell("sent", message)

    def fromAdmin(self, message, session):
        tell("got", message)

    def toApp(self, message, session):
        if message.getHeader().getField(35) == "j":
            tell("sent", message)

    def fromApp(self, message, session):
        tell("got", message)


def fill(target, fields):
    """A list stands for a repeating group's entries."""
    for tag, value in fields.items():
        if isinstance(value, list):
            for entry in value:
                order = quickfix.IntArray(len(entry) + 1)
                for place, name in enumerate([*entry, 0]):
                    order[place] = int(name)
                target.addGroup(fill(quickfix.Group(int(tag), int(next(iter(entry))), order), entry))
        else:
            target.setField(int(tag), str(value))
    return target


if __name__ == "__main__":
    broker, settings = Broker(), quickfix.SessionSettings(sys.argv[1])
    initiator = quickfix.SocketInitiator(broker, quickfix.FileStoreFactory(settings), settings)
    initiator.start()
    for line in sys.stdin:
        fields, message = json.loads(line), quickfix.Message()
        message.getHeader().setField(35, fields.pop("35"))
        quickfix.Session.sendToTarget(fill(message, fields), broker.session)
    initiator.stop()
    os._exit(0)  # its destructors are not safe while Python shuts down
