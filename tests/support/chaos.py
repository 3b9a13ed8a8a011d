"""A seeded bad day: failures at random, and then the findings must equal one calm replay's.

Two exchanges publish side by side. One has injected faults, and all of its input arrives. The
other is correct, but some of its input is unreadable, missing or deleted.

    cd tests && python -m support.chaos --rounds 100 --seed 1
"""

import argparse
import json
import random
import resource
import signal
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import msgspec

from support.broker import partition_of
from support.command import write_lines
from support.three_brokers import ThreeBrokers, three_brokers
from support.traffic import Venue, ids, played, simulated, wrong_cross
from support.waiting import until

PARTITIONS = 3
PER_ROUND = 2000
FAULTS = ("cancel-ignored", "dropped-trade")
CODECS = ("none", "gzip", "snappy", "lz4", "zstd")
MODES = ("alone", "group")
LOSSY = ".lossy"
GIVE_UP = 2  # seconds; the failures that silence a partition outlast it


class Day:
    def __init__(self, broker, folder, seed, rounds, grouped):
        self.broker, self.rounds = broker, rounds
        self.random = random.Random(seed)
        self.counts = Counter()
        self.is_cluster = isinstance(broker, ThreeBrokers)
        prefix, self.findings = broker.name(), broker.topic()
        keys = {"findings_topic": self.findings, "timeout": "3s", "session_timeout": "3s"}
        keys |= {"group": prefix} if grouped else {}

        def pair(name):
            names = [broker.topic(PARTITIONS, f"{prefix}.{kind}.{name}") for kind in "it"]
            return Venue(broker, folder, names=names)

        self.whole, self.lossy = pair("whole"), pair("lossy")
        self.venue = Venue(
            broker,
            folder,
            names=[f"{prefix}.i.*", f"{prefix}.t.*"],
            kafka=keys,
            rules={"contiguous_seq": True},
            audit={"give_up": f"{GIVE_UP}s"},
        )
        self.bootstrap = broker.addresses if self.is_cluster else broker.bootstrap
        self.state_flags = [] if grouped else ["--state", self.venue.state]
        faults = tuple(self.random.choices(FAULTS, k=20 * rounds))  # enough to last
        self.faulty = simulated("mixed", seed=seed, symbols=6, faults=faults, fault_every=1000)
        self.correct = simulated(seed=seed, symbols=3, suffix=LOSSY)
        self.injected = set()
        self.planted = set()  # faults at the head of a topic that was created anew
        self.size = 3 if grouped else 1
        self.alive, self.everyone = [], []
        self.stack = ExitStack()
        self.failures = [self.sigkill, self.sigterm, self.freeze, self.retention]
        self.failures += [self.extra_replica] if grouped else [self.damage, self.full_disk]
        if self.is_cluster:
            self.failures += [self.broker_crash, self.stopped_follower, self.stale_leader]
            self.failures += [self.open_transaction, self.recreated_topic, self.quota]

    def play(self):
        """Returns the figures. Raises `AssertionError` if a promise was broken."""
        with self.stack:
            self.fill()
            upcoming = []
            for number in range(self.rounds):
                self.wait(lambda: any(run.ready() for run in self.alive))
                self.publish()
                time.sleep(self.random.random() * 0.3)  # so that failures land at any moment
                upcoming = upcoming or self.random.sample(self.failures, len(self.failures))
                failure = upcoming.pop()
                self.counts[failure.__name__] += 1
                print(f"round {number + 1}: {failure.__name__}", file=sys.stderr, flush=True)
                failure(self.random.choice(self.alive))
                self.fill()
            self.faulty.pending.clear()
            self.publish()  # later trades settle the last fault
            return self.verdict()

    def next_faulty(self):
        batch = self.faulty.play(PER_ROUND)
        self.injected |= {(fault.symbol, fault.seq) for fault in batch.faults}
        return [msgspec.to_builtins(part) for part in (batch.instructions, batch.trades)]

    def publish(self):
        streams = self.next_faulty()
        repeats = self.random.randrange(30)
        # A reject has no id of its own to be known again by.
        again = [[m for m in s[len(s) - repeats :] if m.get("type") != "reject"] for s in streams]
        self.counts["redelivered"] += sum(map(len, again))
        sends = list(zip((self.whole.instructions, self.whole.trades), streams, again, strict=True))
        producer = self.broker.producer(
            transactional_id=self.findings, compression_codec=self.random.choice(CODECS)
        )
        producer.init_transactions()
        producer.begin_transaction()
        self.whole.publish(*wrong_cross(10**9, self.faulty.symbols[0]), producer=producer)
        producer.abort_transaction()
        self.counts["aborted_transactions"] += 1
        for topic, stream, repeated in self.random.sample(sends, 2):
            producer.begin_transaction()
            self.broker.produce(topic, stream + repeated, producer=producer)
            producer.commit_transaction()

        instructions, trades = played(self.correct, PER_ROUND // 4)
        at = self.random.randrange(len(instructions))
        if self.random.random() < 0.5:
            instructions[at] = {"symbol": instructions[at]["symbol"], "type": "order", "qty": "?"}
        else:
            del instructions[at]
        self.counts["unreadable_or_missing"] += 1
        self.lossy.publish(instructions, trades)

    def fill(self):
        while len(self.alive) < self.size:
            self.extra_replica(None)

    def extra_replica(self, _):
        flags = [*self.state_flags, "--bootstrap", self.bootstrap]
        self.alive.append(self.stack.enter_context(self.venue.run(*flags)))
        self.everyone.append(self.alive[-1])

    def sigkill(self, run):
        assert run.stop(signal.SIGKILL) == -signal.SIGKILL, run.explain()
        self.alive.remove(run)

    def sigterm(self, run):
        run.wait_for(lambda: run.events("started"))
        assert run.stop() in (0, 1, 3), run.explain()
        assert run.events("summary")
        self.alive.remove(run)

    def freeze(self, run):
        run.process.send_signal(signal.SIGSTOP)
        self.publish()
        time.sleep(self.random.random() * 5)  # sometimes past the group's session, sometimes not
        run.process.send_signal(signal.SIGCONT)

    def retention(self, run):
        self.sigkill(run)
        self.publish()
        topic = self.random.choice([self.lossy.instructions, self.lossy.trades])
        for partition in range(PARTITIONS):
            self.broker.delete_records(topic, before=-1, partition=partition)

    def damage(self, run):
        self.sigkill(run)
        stored = sorted(self.venue.state.glob("checkpoint-*.gz"))
        if len(stored) > 1:
            stored[-1].write_bytes(stored[-1].read_bytes()[:-20])

    def full_disk(self, run):
        usual = resource.prlimit(run.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(run.process.pid, resource.RLIMIT_FSIZE, (1000, usual[1]))
        self.publish()
        run.wait_for(lambda: run.metric("checkpoint_failing"))
        resource.prlimit(run.process.pid, resource.RLIMIT_FSIZE, usual)

    def broker_crash(self, _):
        self.wait_until_started()
        with self.broker.stopped(self.random.choice([1, 2, 3])):
            pass

    def stopped_follower(self, _):
        """Its partitions need every replica, so their trades are written and cannot be read."""
        self.wait_until_started()
        node = self.random.choice([2, 3])
        self.broker.configure(self.whole.trades, {"min.insync.replicas": 3})
        with self.broker.stopped(node):
            instructions, trades = self.next_faulty()
            self.whole.publish(trades=trades, acks=1, enable_idempotence=False)
            self.whole.publish(instructions)
            self.outlast_give_up()
            self.broker.nodes[node].start()
            self.broker.configure(self.whole.trades, {"min.insync.replicas": 2})

    def stale_leader(self, _):
        self.wait_until_started()
        with self.broker.cut_off(self.random.choice([2, 3])):
            self.publish()
            self.wait_until_audited()

    def open_transaction(self, _):
        topic = self.random.choice([self.whole.instructions, self.whole.trades])
        stuck = self.broker.producer(transactional_id=f"{self.findings}-stuck")
        stuck.init_transactions()
        stuck.begin_transaction()
        for partition in range(PARTITIONS):
            self.broker.produce(topic, [b"never committed"], partition, producer=stuck)
        self.publish()
        self.outlast_give_up()
        stuck.abort_transaction()

    def recreated_topic(self, run):
        """It regrows past its old end while one process is away, and begins with a fault."""
        self.wait_until_checkpointed()
        topic = self.random.choice([self.lossy.instructions, self.lossy.trades])
        ends = self.broker.ends(topic)
        if self.random.random() < 0.5:
            self.sigkill(run)
        else:
            run.process.send_signal(signal.SIGSTOP)
        self.lossy.publish(*played(self.correct, PER_ROUND // 4))  # partly destroyed unread
        self.broker.recreate(topic)
        symbol = f"NEW{len(self.planted)}{LOSSY}"
        self.planted.add((symbol, 2))
        # Beside a loss, a trade that comes first or names no cause may be a lost step's.
        instructions, (wrong,) = wrong_cross(0, symbol)
        self.lossy.publish(instructions)
        self.lossy.publish(trades=[wrong | {"cause": 2}])
        used = {partition_of(each, PARTITIONS) for each in self.correct.symbols}
        producer = self.broker.producer()
        while any(self.broker.ends(topic)[number] <= ends[number] for number in used):
            self.lossy.publish(*played(self.correct, PER_ROUND), producer=producer)
        run.process.send_signal(signal.SIGCONT)
        self.fill()
        self.wait(lambda: any(found["symbol"] == symbol for found in self.sent()))

    def quota(self, _):
        def throttles():
            return sum(len(run.events("throttled")) for run in self.everyone)

        with self.broker.fetch_quota(20_000):
            for _ in range(3):
                self.publish()
            self.outlast_give_up()
            self.wait(throttles)

    def outlast_give_up(self):
        time.sleep(GIVE_UP + 1 + self.random.random())  # the length of the failure

    def wait_until_started(self):
        # One that is still starting would rightly exit, as for a wrong address.
        self.wait(lambda: all(run.events("started") for run in self.alive))

    def wait_until_audited(self):
        self.wait(lambda: self.total("instructions_total") == self.faulty.played)

    def wait_until_checkpointed(self):
        """A monitor with no checkpoint of a topic cannot tell a new one from the old."""

        def saved_since(moment, run):
            saved = run.metric("last_checkpoint_timestamp_seconds") > moment
            return saved or not run.metric("instructions_total")

        for _ in range(2):  # since the newest may be damaged next
            is_saved = partial(saved_since, time.time())
            self.publish()
            self.wait_until_audited()
            self.wait(lambda: all(map(is_saved, self.alive)))  # noqa: B023

    def total(self, name):
        return sum(run.metric(name, symbol=s) for run in self.alive for s in self.faulty.symbols)

    def sent(self):
        found = (json.loads(record.value()) for record in self.broker.consume(self.findings))
        return [each for each in found if each["event"] == "divergence"]

    def wait(self, condition):
        def met():
            ended = [run for run in self.alive if run.process.poll() is not None]
            assert not ended, ended[0].explain()
            return condition()

        until(met, 120, lambda: "\n\n".join(run.explain() for run in self.alive))

    def keep_evidence(self):
        folder = Path(tempfile.mkdtemp(prefix="chaos-"))
        for number, run in enumerate(self.everyone):
            write_lines(folder / f"log-{number:03}.jsonl", run.log)
        for name, pair in (("whole", self.whole), ("lossy", self.lossy)):
            for kind, topic in (("instructions", pair.instructions), ("trades", pair.trades)):
                lines = (record.value() + b"\n" for record in self.broker.consume(topic))
                (folder / f"{name}-{kind}.jsonl").write_bytes(b"".join(lines))
        return folder

    def verdict(self):
        replay = self.whole.replay()
        expected = replay.events("divergence")

        def caught_up():
            waiting = ("waiting_messages", "consumer_lag_records")
            if not all(run.ready() and not any(map(run.metric, waiting)) for run in self.alive):
                return False
            return self.total("instructions_total") == replay.summary["instructions"]

        self.wait(caught_up)
        assert self.total("trades_total") == replay.summary["trades"]
        assert self.total("divergences_total") == len(expected)
        for run in list(self.alive):
            self.sigterm(run)

        logged = [found for run in self.everyone for found in run.events("divergence")]
        expected += [found for found in logged if (found["symbol"], found["seq"]) in self.planted]
        false = [found for found in logged if found["id"] not in ids(expected)]
        assert not false, false[0]
        assert ids(logged) == ids(self.sent())
        assert ids(logged) == ids(expected), ids(expected) - ids(logged)
        caught = {(found["symbol"], found["seq"]) for found in logged}
        faults = self.injected | self.planted
        assert caught == faults, caught ^ faults
        if self.state_flags:
            journal = (self.venue.state / "divergences.jsonl").read_text().splitlines()[1:]
            assert sorted(json.loads(line)["id"] for line in journal) == sorted(ids(expected))
        for run in self.everyone:
            assert not run.err, run.err
        return dict(self.counts) | {
            "instructions": self.faulty.played + self.correct.played,
            "injected": len(faults),
            "caught": len(ids(logged)),
            "repeated": len(logged) - len(ids(logged)),
            "false": len(false),
        }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=100, help="failures in each mode")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--mode", choices=MODES, help="only this one")
    args = parser.parse_args()
    for mode in [args.mode] if args.mode else MODES:
        with three_brokers() as kafka, tempfile.TemporaryDirectory() as scratch:
            began = time.monotonic()
            day = Day(kafka, Path(scratch), args.seed, args.rounds, mode == "group")
            try:
                figures = day.play() | {"seconds": round(time.monotonic() - began)}
            except Exception:
                print(f"the logs and topics are in {day.keep_evidence()}", file=sys.stderr)
                raise
            print(mode, json.dumps(figures, sort_keys=True), flush=True)
