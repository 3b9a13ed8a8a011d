"""A correct exchange, seen as badly as the audit may ever see one. Any divergence is a bug.

    make soak ARGS="--runs 100000"        # fresh seeds
    make soak ARGS="--first 17 --runs 1"  # that seed again
    make soak ARGS="--dense"              # rare events made common, which finds ambiguities too
    make soak ARGS="--spread"             # outcomes in several partitions, not keyed by symbol
    make soak ARGS="--quiet"              # with long spells in which nothing trades
    make soak ARGS="--long"               # long runs, in which a stream is thousands behind
    make soak ARGS="--steps 70"           # shorter runs, with more of each near its damage

A seed fixes the rules, the flow, what is missing from the log, the stamps and the delivery.
One seed in ten also plants a wrong status, depth, snapshot or fill, which must be found.
"""

import argparse
import dataclasses
import multiprocessing
import secrets
import sys
import time
import traceback
from collections import Counter
from functools import partial
from random import Random

import msgspec
from msgspec.structs import replace

from monitor.auction.rules import Rulebook
from monitor.audit.settings import SECOND
from monitor.simulator.exchange import Exchange
from monitor.simulator.publisher import KINDS, snapshot_entries
from support.delivery import Gone, Listener, Step, play, streams
from support.detection import misstated
from support.dialects import DIALECTS, WITHOUT_COPIES, WITHOUT_GAPS
from support.partitions import OneTopicListener, SpreadListener, TwoTopicListener
from support.spells import add_quiet_spells
from support.venues import any_rules, any_scenario, denser

STEPS = 120
FEWEST_STEPS = 61  # a gap needs 20 steps before it and 40 after
LONG_STEPS = 9_000
LONG_SCALE = 200
MISSTATED_EVERY = 10
EARLY = 300_000_000
STAMPS = ("cause", "exact", "early", "seconds", "none")
LOGS = ("whole", "joined", "joined apart", "cut", "lost instruction", "lost outcome", "gap")
SECOND_DAMAGE = ("whole",) * 8 + ("lost instruction", "lost outcome")
DELIVERIES = ("replay", "replay", "live", "late", "rough")


@dataclasses.dataclass
class Case:
    seed: int
    stamps: str
    log: str
    delivery: str
    says_more: bool  # than its trades and rejects
    is_silent: bool  # about the orders that it refuses
    has_budgets: bool
    also: str  # a second damage to the same log
    tells_of_ids: bool = False  # the rules say that ids are unique, if they are
    has_bare_rejects: bool = False  # they do not say what kind of instruction they refuse
    has_two_topics: bool = False  # of outcomes
    dialect: str = ""
    has_book: bool = False  # a join starts from the resting orders
    has_one_topic: bool = False  # for instructions and outcomes alike
    is_dense: bool = False
    is_spread: bool = False  # its outcomes are not keyed by symbol
    is_quiet: bool = False  # for long spells
    is_long: bool = False
    steps: int = STEPS

    @classmethod
    def of(cls, seed):
        random = Random(f"case {seed}")
        chosen = map(random.choice, (STAMPS, LOGS, DELIVERIES, (False, True)))
        case = cls(seed, *chosen, random.random() < 0.05, random.random() < 0.15, "whole")
        if case.log != "whole":
            case.also = random.choice(SECOND_DAMAGE)
        case.tells_of_ids = random.random() < 0.4
        case.has_bare_rejects = random.random() < 0.3
        case.has_two_topics = random.random() < 0.15
        dialects = [each for each in DIALECTS if case.log != "gap" or each not in WITHOUT_GAPS]
        case.dialect = random.choice(dialects) if random.random() < 0.5 else ""
        case.has_book = random.random() < 0.3
        case.has_one_topic = random.random() < 0.1
        return case

    def scenario(self, random):
        has_gap = self.log == "gap"
        scenario = any_scenario(
            random,
            replace(any_rules(random), contiguous_seq=has_gap, silent_rejects=self.is_silent),
            cause=self.stamps == "cause",
            ts=self.stamps != "none" and (self.stamps != "cause" or random.random() < 0.5),
            # A gap in a symbol's seq cannot show that a cancel for every symbol was lost.
            cross_symbol=not has_gap,
            publishes=tuple(kind for kind in KINDS if random.random() < 0.6)
            if self.says_more
            else (),
        )
        flow = denser(scenario.flow, random) if self.is_dense else scenario.flow
        return replace(scenario, flow=replace(flow, has_budgets=self.has_budgets))

    def exchange(self, scenario, random):
        """Its rules, and all that it really published."""
        steps = play(Exchange(scenario), LONG_STEPS if self.is_long else self.steps)[0]
        restamp(steps, self.stamps, random)
        for step in steps if self.is_silent else []:
            if step.instructions[0]["type"] == "order":
                step.trades[:] = [each for each in step.trades if each.get("type") != "reject"]
        for outcome in streams(steps)[1] if self.has_bare_rejects else []:
            outcome.pop("of", None)
        if self.dialect:
            DIALECTS[self.dialect](steps, Random(f"dialect {self.seed}"))
        if self.is_quiet:
            add_quiet_spells(steps, Random(f"spells {self.seed}"))
        is_told = self.tells_of_ids and has_unique_ids(steps)
        return Rulebook(replace(scenario.rulebook.default, unique_ids=is_told)), steps

    def run(self):
        random = Random(self.seed)
        scenario = self.scenario(random)
        rulebook, whole = self.exchange(scenario, random)
        places = {
            id(each): at + (index > 0)
            for at, step in enumerate(whole)
            for index, each in enumerate(step.instructions)
        }
        steps, book = DAMAGE[self.log](whole, random), None
        if self.has_book and self.log.startswith("joined"):
            book = book_after(scenario, places[id(streams(steps)[0][0])])
        return self.deliver(rulebook, DAMAGE[self.also](steps, random), random, book)

    def deliver(self, rulebook, steps, random, book=None):
        is_partial = self.log.startswith("joined") and book is None
        if self.is_spread or self.has_two_topics:
            kind = SpreadListener if self.is_spread else TwoTopicListener
            listener = kind(rulebook, is_partial, random)
        else:
            listener = (OneTopicListener if self.has_one_topic else Listener)(rulebook, is_partial)
        if book is not None:
            listener.load_book(book)
        if self.log == "joined apart":
            listener.audit.join_late()
        is_cut, is_rough = self.log == "cut", self.delivery == "rough"
        if self.delivery == "replay":
            listener.replay(steps, is_cut)
        else:
            late = self.delivery != "live"
            redeliver = is_rough and self.dialect not in WITHOUT_COPIES
            scale = LONG_SCALE if self.is_long else 1
            listener.live(steps, random, late, redeliver, is_rough, is_cut, scale)
        return listener, steps


def book_after(scenario, count):
    exchange, entries = Exchange(scenario), []
    exchange.play(count)
    for symbol, engine in exchange.engines().items():
        phase = {"type": "phase", "phase": engine.phase}
        orders = [{"type": "order"} | each for each in snapshot_entries(engine)]
        entries += [each | {"symbol": symbol} for each in [phase, *orders]]
    return msgspec.to_builtins(entries)


def has_unique_ids(steps):
    placed = [
        (each["symbol"], each.get("new_id", each["id"]))
        for each in streams(steps)[0]
        if each["type"] == "order" or "new_id" in each
    ]
    return len(placed) == len(set(placed))


def restamp(steps, stamps, random):
    instructions, outcomes = streams(steps)
    if stamps == "early":
        for outcome in outcomes:
            outcome["ts"] -= EARLY
    elif stamps == "seconds":
        for message in outcomes + random.choice((instructions, [])):
            message["ts"] -= message["ts"] % SECOND


def joined(steps, random):
    return steps[random.randrange(len(steps) // 2) :]


def joined_apart(steps, random):
    """Each stream starts at its own point."""
    width = 10 if len(steps) < LONG_STEPS else LONG_STEPS // 3
    first = random.randrange(width, len(steps) // 2)
    edge = Step(*streams(steps[first - width : first]))
    for stream in (edge.instructions, edge.trades):
        del stream[: random.randint(0, len(stream))]
    return [edge, *steps[first:]]


def cut(steps, random):
    edge = Step(*streams(steps[-10:]))
    for stream in (edge.instructions, edge.trades):
        del stream[random.randint(0, len(stream)) :]
    return [*steps[:-10], edge]


def unreadable(message, random):
    """As much as a decoder might still tell of a message."""
    fields = random.choice([(), ("symbol",), ("symbol", "seq"), ("symbol", "seq", "id")])
    known = {name: message[name] for name in fields if name in message}
    if "new_id" in message:
        known.pop("id", None)  # it would name only one of the two orders
    reason = "malformed" if known else random.choice(("malformed", "offsets_lost"))
    return Gone(reason, known, message.get("type"))


def losing(stream):
    def damage(steps, random):
        for _ in range(random.choice((1, 1, 3))):
            lists = [getattr(step, stream) for step in steps if getattr(step, stream)]
            messages = random.choice(lists or [[None]])
            index = random.randrange(len(messages))
            if isinstance(messages[index], dict):
                messages[index] = unreadable(messages[index], random)
        return steps

    return damage


def gap(steps, random):
    """Instructions vanish, and only `seq` shows it.

    With a reset among them, the numbers on either side can happen to follow on. The log is then
    the very same as a faulty exchange's whole one, so the gap grows until they do not.
    """
    first = random.randrange(20, len(steps) - 40)
    end = first + random.choice((1, 1, 5))
    while not shows_in_seq(steps, first, end):
        end += 1
    for step in steps[first:end]:
        step.instructions.clear()
    return steps


def shows_in_seq(steps, first, end):
    before, lost, after = (streams(s)[0] for s in (steps[:first], steps[first:end], steps[end:]))

    def follows_on(symbol):
        last = [each for each in before if each["symbol"] == symbol][-1:]
        following = [each for each in after if each["symbol"] == symbol][:1]
        if not following:
            return False
        due = {each["seq"] + 1 for each in last}
        may_begin = all(each["type"] == "reset" for each in last)
        return following[0]["seq"] in (due | {1} if may_begin else due)

    return not any(follows_on(each["symbol"]) for each in lost)


DAMAGE = {
    "whole": lambda steps, random: steps,
    "joined": joined,
    "joined apart": joined_apart,
    "cut": cut,
    "lost instruction": losing("instructions"),
    "lost outcome": losing("trades"),
    "gap": gap,
}


def outcome_of(seed, **changes):
    """The case, what is wrong with its audit if anything, and its verified and total trades."""
    case = dataclasses.replace(Case.of(seed), **changes)
    try:
        listener, steps = case.run()
    except Exception:
        return case, traceback.format_exc(limit=-2), 0, 0
    summary = listener.audit.summary()
    outcomes = [message for message in streams(steps)[1] if isinstance(message, dict)]
    published = sum("bid_id" in message for message in outcomes)
    problem = "; ".join(f"seq {found.seq}: {found.message}" for found in listener.divergences[:3])
    if summary.trades < published:
        problem += f" {summary.trades} of {published} trades were counted"
    if seed % MISSTATED_EVERY == 0:
        problem += misstated(seed // MISSTATED_EVERY)[1]
    return case, problem, summary.verified_trades, summary.trades


def main():
    parser = argparse.ArgumentParser(prog="make soak ARGS=")
    parser.add_argument("--runs", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=secrets.randbelow(10**12))
    parser.add_argument("--jobs", type=int, default=multiprocessing.cpu_count())
    parser.add_argument("--dense", action="store_true")
    parser.add_argument("--spread", action="store_true")
    parser.add_argument("--quiet", action="store_true")
    parser.add_argument("--long", action="store_true")
    parser.add_argument("--steps", type=int, default=STEPS)
    options = parser.parse_args()
    if options.steps < FEWEST_STEPS:
        parser.error(f"--steps must be at least {FEWEST_STEPS}")
    seeds = range(options.first, options.first + options.runs)
    print(f"seeds {seeds.start} to {seeds.stop - 1}", flush=True)
    failed, verified, trades, started = 0, Counter(), Counter(), time.monotonic()
    with multiprocessing.Pool(options.jobs) as pool:
        modes = {f"is_{name}": vars(options)[name] for name in ("dense", "spread", "quiet", "long")}
        run = partial(outcome_of, steps=options.steps, **modes)
        for case, problem, good, total in pool.imap_unordered(
            run, seeds, 1 if options.long else 20
        ):
            verified[case.log] += good
            trades[case.log] += total
            if problem:
                failed += 1
                print(f"FAILED {case}: {problem}", flush=True)
    for log in filter(trades.get, LOGS):
        print(f"{log}: {verified[log] / trades[log]:.1%} of {trades[log]:,} trades verified")
    print(f"{failed} of {options.runs:,} runs failed in {time.monotonic() - started:.0f} s")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
