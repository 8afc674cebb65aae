"""QuickFIX C++ as a broker's engine: `python initiator.py SETTINGS KEY [EXTENSION_PACK]`. See `engines.py`."""

import os
import sys

import quickfix


def tell(kind, message=None):
    text = "" if message is None else message.toString().replace("\n", " ")
    os.write(1, f"{kind} {text}\n".encode(errors="surrogateescape"))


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
            for pack in sys.argv[3:]:
                message.setField(1407, pack)
        tell("sent", message)

    def fromAdmin(self, message, session):
        tell("got", message)

    def toApp(self, message, session):
        tell("sent", message)

    def fromApp(self, message, session):
        tell("got", message)


def dictionaries(settings):
    names = ("DataDictionary",) if settings.has("DataDictionary") else ("TransportDataDictionary", "AppDataDictionary")
    return [quickfix.DataDictionary(settings.getString(name)) for name in names]


if __name__ == "__main__":
    broker, settings = Broker(), quickfix.SessionSettings(sys.argv[1])
    initiator = quickfix.SocketInitiator(broker, quickfix.FileStoreFactory(settings), settings)
    known, session = dictionaries(settings.get(broker.session)), quickfix.Session.lookupSession(broker.session)
    initiator.start()
    for line in sys.stdin:
        line = line.removesuffix("\n")
        if line == "skip":
            session.setNextSenderMsgSeqNum(session.getExpectedSenderNum() + 1)
        elif line == "rewind":
            session.setNextTargetMsgSeqNum(2)
        else:
            quickfix.Session.sendToTarget(quickfix.Message(line, *known, False), broker.session)
    initiator.stop()
    os._exit(0)  # its destructors are not safe while Python shuts down
