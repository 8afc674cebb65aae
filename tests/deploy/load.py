"""Members who trade while something is done to the venue, and the log's verdict on what they were told."""

import time

from corro_log.kafka import Kafka
from corro_log.kafka_log import KafkaLog
from tests.faults import checkers
from tests.faults.load import Trader
from tests.live.support import until


class Load:
    def __init__(self, venue, ports, tls=None):
        self.history, self.symbol = [], venue.share()
        self.members = [venue.admit() for _ in range(2)]
        self.traders = [Trader(each.name, each.key, ports, [self.symbol], self.history, tls) for each in self.members]

    def __enter__(self):
        for trader in self.traders:
            trader.start()
        self.start = self.goes_on()
        return self

    def __exit__(self, *_):
        for trader in self.traders:
            trader.stopping.set()
            trader.join()

    def goes_on(self):
        """Waits for more answers, and gives the time."""
        count = len(self.history)
        until(lambda: sum(each.is_answered for each in self.history[count:]) > 10)
        return time.monotonic()

    def longest_stall(self):
        return checkers.longest_stall(self.history, self.start, self.goes_on())

    def broken(self, stand_in, prefix):
        with KafkaLog(Kafka({"bootstrap.servers": stand_in.servers.plain}, prefix)) as log:
            commands = [record.command for records in log.records() for record in records]
        wrong = checkers.lost(self.history, commands) + checkers.entered_though_turned_away(self.history, commands)
        return wrong + checkers.doubled(commands)
