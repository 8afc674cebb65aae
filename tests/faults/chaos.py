"""`make chaos`: a venue on three brokers, under load, through every kind of fault. It must lose and double nothing."""

import json
import os
import signal
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from itertools import groupby
from pathlib import Path

import httpx
from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient

from corro.client import Client
from corro.cluster.layout import SERVICES
from corro_log.inflow import SEQ
from corro_log.kafka_broker import KafkaBroker
from corro_log.kafka_log import KafkaLog
from corro_log.topics import EVENTS, LOG
from corro_log.wire import batch_of, cut, pack
from corro_messages.clock import Zone
from corro_messages.events import Accepted, Done, Trade
from corro_messages.stored import read_events
from corro_messages.units import SECOND
from deploy.local import infra
from tests.cluster.support import Cluster
from tests.faults import checkers
from tests.faults.idle import idle_day_bytes
from tests.faults.load import Trader
from tests.faults.machines import Machine, enter_namespaces
from tests.live.support import ok, until
from tests.support import ROOT, corro, free_ports

ROUNDS = {"short": 1, "long": 3}
TRADERS = 6
AUCTION_SECONDS = 2
FROZEN_SECONDS = 3
STALL_LIMIT_SECONDS = 15
"""The run fails past this. The aims are tighter than a busy machine can be held to."""

STEPPED_CLOCK = (sys.executable, str(Path(__file__).with_name("stepped_clock.py")))
ZONE = Zone("Europe/Madrid")


class Chaos:
    def __init__(self, stack, folder, has_namespaces):
        *ports, redis_port, postgres_port = free_ports(10)
        self.ports = ports[6:]
        self.machines = [Machine(stack, node, folder / f"disk-{node}") for node in (1, 2, 3) if has_namespaces]
        self.hosts = [machine.address for machine in self.machines] or ["127.0.0.1"] * 3
        self.brokers = infra.brokers(folder, list(zip(ports[:3], ports[3:6], strict=True)), True, self.hosts)
        for broker, machine in zip(self.brokers, self.machines, strict=False):
            broker.prefix, broker.properties["log.dirs"] = machine.enter.split(), machine.folder / "data"
            (broker.folder).mkdir()
            (broker.folder / "data").symlink_to(machine.folder / "data")
        self.redis = infra.Redis(folder / "redis", redis_port)
        for server in (*self.brokers, self.redis):
            stack.callback(server.stop, signal.SIGKILL)
        self.postgres = infra.Postgres(folder / "postgres", postgres_port)
        stack.callback(self.postgres.remove)
        self._start(*self.brokers, self.redis, self.postgres)
        self.venue = self._open_venue(stack, folder)
        self.admin = AdminClient(self.venue.settings.connection().client_settings())
        self.history, self.auctions, self.faults = [], [], []
        self.bidder = self.venue.admit()
        symbols = [self.venue.share(symbol) for symbol in ("ACME", "BOLT")]
        members = self.members = [self.venue.admit() for _ in range(TRADERS)]
        self.traders = [Trader(member.name, member.key, self.ports, symbols, self.history) for member in members]
        for trader in self.traders:
            stack.callback(trader.stopping.set)
            trader.start()

    def _start(self, *servers):
        with ThreadPoolExecutor() as pool:
            list(pool.map(lambda server: server.start() or server.wait(), servers))

    def _open_venue(self, stack, folder):
        text = (ROOT / "libs/corro_rulebook/books/2020-5.toml").read_text(encoding="utf-8")
        text = text.replace("resumption_seconds = 300", f"resumption_seconds = {AUCTION_SECONDS}")
        (folder / "quick.toml").write_text(text.replace('name = "5/2020"', 'name = "quick"'), encoding="utf-8")
        venue = Cluster(
            echo=partial(print, file=stack.enter_context((folder / "services.log").open("w")), flush=True),
            kafka=",".join(f"{host}:{broker.port}" for host, broker in zip(self.hosts, self.brokers, strict=True)),
            redis=f"redis://127.0.0.1:{self.redis.port}",
            database=self.postgres.url,
            replicas=3,
            rulebooks=folder / "quick.toml",
            random_end=0,
            snapshot_seconds=5,
            checkpoint_seconds=10,
            outage_seconds=3600,
            timeout_seconds=2,
        )
        stack.callback(venue.kill)
        venue.prepare()
        for name in ("market-data", "supervision", "history"):
            venue.add(name)
        for port in self.ports:
            for name in ("risk", "matching", "off-book"):
                venue.add(name)
            venue.add("sequencer", program=STEPPED_CLOCK)
            venue.add("gateway", port=port)
        return venue.open()

    def suffer(self, name, fault, of="service"):
        """A stall has a limit if the fault is `of` one service, or one broker."""
        start = time.monotonic()
        try:
            fault()
            self.venue.wait()
            self._await_answers()
        except Exception as error:
            error.add_note("\n".join(f"{service.name}: {service.readiness()}" for service in self.venue.all))
            raise
        stall = checkers.longest_stall(self.history, start, time.monotonic())
        self.faults.append((name, stall, of))
        print(f"  {name:<58} stall {stall:4.1f} s", flush=True)

    def _await_answers(self):
        count = len(self.history)
        until(lambda: sum(attempt.is_answered for attempt in self.history[count:]) >= 5 * TRADERS)

    def victims(self, name):
        if name == "sequencer":
            return [self.venue.leader()]
        return self.venue.named(name)[:1]

    def kill(self, victims):
        """The others must go on before it is back."""
        for service in victims:
            service.stop(signal.SIGKILL)
        self._await_answers()
        return [service.start() for service in victims]

    def freeze(self, *pids):
        for pid in pids:
            os.kill(pid, signal.SIGSTOP)
        try:
            time.sleep(FROZEN_SECONDS)
            self._await_answers()
        finally:
            for pid in pids:
                os.kill(pid, signal.SIGCONT)

    def _insist(self, request):
        """Its key makes it safe to repeat until it is answered."""

        def answer():
            try:
                return (response := request()).status_code < 500 and response
            except httpx.TransportError:
                return None

        return ok(until(answer))

    def kill_as_an_auction_ends(self, name):
        victims, symbol = self.victims(name), f"CALL{len(self.auctions)}"
        terms = {"symbol": symbol, "segment": "growth", "reference_price": "10"}
        listing = partial(self.venue.supervisor.post, "/v1/supervision/list", json=terms)
        listed = self._insist(partial(listing, headers={"idempotency-key": symbol}))
        for side in ("buy", "sell"):
            self._insist(partial(self.bidder.order, symbol, f"{symbol}-{side}", side, 100, "10"))
        end = ZONE.read(listed["at"]) + AUCTION_SECONDS * SECOND
        self.auctions.append((symbol, end))
        time.sleep(max(end - self.venue.settings.now() - SECOND // 2, 0) / SECOND)
        self.kill(victims)

    def _log_leader(self):
        return until(self._partitions)[self.venue.settings.connection().topic(LOG)].leader - 1

    def _await_brokers(self):
        until(lambda: {len(partition.isrs) for partition in self._partitions().values()} == {3})

    def freeze_a_broker(self, *services):
        self.freeze(self.brokers[self._log_leader()].pid(), *[service.process.pid for service in services])
        self._await_brokers()

    def freeze_the_controller(self):
        """The slowest case: Kafka must elect a controller before it can name new leaders."""
        quorum = json.loads((self.brokers[0].folder / "data/__cluster_metadata-0/quorum-state").read_text())
        self.freeze(self.brokers[quorum["leaderId"] - 1].pid())
        self._await_brokers()

    def cut_off_a_broker(self):
        machine = self.machines[self._log_leader()]
        machine.connect(False)
        time.sleep(FROZEN_SECONDS)
        self._await_answers()
        machine.connect(True)
        self._await_brokers()

    def fill_a_brokers_disk(self):
        leader = self._log_leader()
        self.machines[leader].fill_disk()
        until(lambda: self.brokers[leader].pid() is None)
        self._await_answers()
        self.machines[leader].free_disk()
        self._start(self.brokers[leader])
        self._await_brokers()

    def step_the_clock_ahead(self):
        leader = self.venue.leader()
        leader.process.send_signal(signal.SIGUSR2)
        until(lambda: "will not lead" in leader.readiness()["text"])
        self.kill([leader])

    def kill_brokers(self, count):
        leader = self._log_leader()
        victims = [self.brokers[(leader + step) % 3] for step in range(count)]
        for broker in victims:
            broker.stop(signal.SIGKILL)
        if count == 1:
            time.sleep(0.5)
            self._await_answers()
        else:
            until(lambda: not any(service.readiness()["ready"] for service in self.venue.named("matching")))
        self._start(*victims)
        self._await_brokers()

    def _partitions(self):
        try:
            return {name: topic.partitions[0] for name, topic in self.admin.list_topics(timeout=2).topics.items()}
        except (KafkaException, KeyError):
            return {}

    def harm_redis(self, harm, name):
        """It shows only in a recovery, so a stage dies with it. A standby would soon put a sound snapshot back."""
        client, (victim,) = self.venue.settings.cache().client, self.victims(name)
        victim.stop(signal.SIGKILL)
        if harm == "wipe":
            client.flushall()
        elif harm == "stop":
            self.redis.stop(signal.SIGKILL)
        else:
            for key in client.scan_iter():
                for index, sealed in enumerate(client.lrange(key, 0, -1)):
                    client.lset(key, index, sealed[:99] + bytes([sealed[99] ^ 1]) + sealed[100:])
        recovered_from = victim.start().wait().readiness()["recovered_from"]
        assert recovered_from.startswith("the snapshot in Kafka"), recovered_from
        if harm == "stop":
            self._await_answers()
            self._start(self.redis)

    def crash_postgres(self, loses_its_data):
        """SIGQUIT ends all its processes at once, as a crash would. Trading must go on without it."""
        self.postgres.remove() if loses_its_data else self.postgres.stop(signal.SIGQUIT)
        self._await_answers()
        assert self.bidder.get("/v1/orders").json()["reason"] == "history_unavailable"
        self._start(self.postgres)

    def step_the_clock_back(self):
        leader = self.venue.leader()
        leader.process.send_signal(signal.SIGUSR1)
        time.sleep(2)
        self._await_answers()
        self.kill([leader])  # so that the venue's time is right again for the next auction

    def play_round(self, long):
        for name in SERVICES:
            self.suffer(f"kill {name} in an auction's last second", partial(self.kill_as_an_auction_ends, name))
            if long or name in ("gateway", "sequencer", "matching"):
                self.suffer(f"freeze {name}", lambda name=name: self.freeze(self.victims(name)[0].process.pid))
        for harm, name in [("wipe", "supervision"), ("corrupt", "market-data"), ("stop", "off-book")]:
            self.suffer(f"{harm} Redis, and kill {name}", partial(self.harm_redis, harm, name))
        self.suffer("crash PostgreSQL", partial(self.crash_postgres, False))
        self.suffer("crash PostgreSQL, and lose its data", partial(self.crash_postgres, True))
        self.suffer("step the sequencer's clock back, then kill it", self.step_the_clock_back)
        self.suffer("step the sequencer's clock a day ahead", self.step_the_clock_ahead)
        self.suffer("freeze the broker that is Kafka's controller", self.freeze_the_controller, "broker")
        self.suffer("kill the broker that leads the log", partial(self.kill_brokers, 1), "broker")
        self.suffer("freeze the broker that leads the log", self.freeze_a_broker, "broker")
        if self.machines:
            self.suffer("cut off the broker that leads the log", self.cut_off_a_broker, "broker")
            self.suffer("fill the disk of the broker that leads the log", self.fill_a_brokers_disk, "broker")
        both = [*self.victims("sequencer"), *self.victims("risk")]
        self.suffer("kill the sequencer and risk together", partial(self.kill, both), "two")
        self.suffer(
            "freeze a broker and the sequencer together", lambda: self.freeze_a_broker(self.venue.leader()), "two"
        )
        self.suffer("lose the quorum: kill two brokers of three", partial(self.kill_brokers, 2), "two")

    def judge(self):
        for trader in self.traders:
            trader.stopping.set()
        for trader in self.traders:
            trader.join()
        commands, history = self.venue.commands(), self.history
        with KafkaLog(self.venue.settings.connection()) as log:
            events = [
                each
                for _, lines in log.events(1, commands[-1].seq)
                for each in read_events(b"[%s]" % lines.replace(b"\n", b","))
            ]
        audit = corro("audit", "verify", "kafka", env=self.venue.variables)
        aims = {"service": checkers.SERVICE_STALL_SECONDS, "broker": checkers.BROKER_STALL_SECONDS}
        stalls = {kind: max(stall for _, stall, of in self.faults if of == kind) for kind in aims}
        broken = {
            "orders lost": checkers.lost(history, commands),
            "orders doubled": checkers.doubled(commands),
            "orders entered though turned away": checkers.entered_though_turned_away(history, commands),
            "answers that the log contradicts": checkers.false_answers(history, commands, events),
            "commands timed ahead of the true clock": [c.seq for c in commands if c.at > self.venue.settings.now()],
            "auctions not uncrossed exactly once": checkers.not_uncrossed_once(self.auctions, events),
            "commands timed before the last": checkers.back_in_time(commands),
            "orders and fills that history has wrong": self._wrong_in_history(events),
        }
        answered, unknown = sum(each.is_answered for each in history), sum(each.fate == "unknown" for each in history)
        print(f"faults survived: {len(self.faults)}")
        print(f"orders answered: {answered:,}; left in doubt: {unknown:,}; auctions: {len(self.auctions)}")
        for name, found in broken.items():
            print(f"{name}: {len(found)}", *found[:5])
        for kind, stall in stalls.items():
            tell(f"longest stall for one {kind}", stall, aims[kind], "s")
        tell("an idle day, in the topics that are kept", idle_day_bytes() / 10**6, 10, "MB")
        print(f"corro audit verify: {(audit.stdout or audit.stderr).splitlines()[0]}")
        sound = not any(broken.values()) and max(stalls.values()) < STALL_LIMIT_SECONDS and audit.returncode == 0
        return sound and self._clock_stood_still(commands) and self._audit_finds_a_planted_event()

    def _wrong_in_history(self, events):
        wrong = []
        for member in self.members:
            true = {
                event.order.seq: 0 for event in events if type(event) is Accepted and event.order.member == member.name
            }
            for trade in (event for event in events if type(event) is Trade):
                for number in {trade.buy_number, trade.sell_number} & true.keys():
                    true[number] += trade.quantity
            with Client(self.venue.url, member.key) as client:
                told = [(order.number, order.filled) for order in client.orders()]
                fills = sum(report.event.quantity for report in client.trades())
            wrong += sorted(set(told) ^ true.items()) + [member.name] * (fills != sum(true.values()))
        return wrong

    def _clock_stood_still(self, commands):
        """Without this the step back may have had no effect."""
        most = max(len(list(same)) for _, same in groupby(commands[50:], lambda command: command.at))
        print(f"commands at one instant while the clock was behind: {most}")
        return most > 2 * TRADERS

    def _audit_finds_a_planted_event(self):
        self.venue.stop()
        last = self.venue.commands()[-1]
        with KafkaBroker(self.venue.settings.connection()) as broker:
            planted = cut(batch_of(last.seq, last.seq + 1), [Done(last.seq + 1, last.at, None, "x")], SEQ)
            broker.send(EVENTS, next(pack(planted)))
            broker.flush(60)
        audit = corro("audit", "verify", "kafka", env=self.venue.variables)
        print(f"with a planted event, it exits {audit.returncode}: {audit.stderr.strip()}")
        return audit.returncode == 1 and f"record {last.seq + 1} " in audit.stderr


def tell(what, figure, aim, unit):
    print(f"{what}: {figure:.1f} {unit}; under {aim}: {'met' if figure < aim else 'SHORT'}")


def main(form="long"):
    infra.provide_all()
    has_namespaces = enter_namespaces()
    if not has_namespaces:
        print("No namespaces can be made here, so no broker is cut off and no disk is filled")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="corro-chaos-")))
        print("Starting three brokers, Redis, PostgreSQL and thirteen services", flush=True)
        sound = False
        try:
            chaos = Chaos(stack, folder, has_namespaces)
            for _ in range(ROUNDS[form]):
                chaos.play_round(form == "long")
            sound = chaos.judge()
        finally:
            if not sound and (folder / "services.log").exists():
                print(*(folder / "services.log").read_text().splitlines()[-80:], sep="\n", file=sys.stderr)
    return 0 if sound else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
