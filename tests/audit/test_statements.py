"""Statuses, depths, snapshots and fills, beyond the shared cases."""

import json
from decimal import Decimal

import pytest

import monitor
from monitor.auction.messages import INSTRUCTIONS, TRADES
from monitor.auction.rules import Rulebook, Rules
from monitor.report.accounts import with_pseudonyms
from support.delivery import GIVE_UP, Gone, Listener, Step


def order(seq, order_id, side, qty, price, **more):
    fields = {"id": order_id, "side": side, "qty": qty, "price": price}
    return {"type": "order", "symbol": "X", "seq": seq, **fields, **more}


def said(kind, **fields):
    return {"type": kind, "symbol": "X", **fields}


def fill(order_id, side, qty, **more):
    return said("fill", id=order_id, side=side, qty=qty, price=100, **more)


def entry(order_id, side, qty, price, **more):
    return {"id": order_id, "side": side, "qty": qty, "price": price, **more}


def audited(instructions, outcomes, partial=False, **rules):
    listener = Listener(Rulebook(Rules(**rules)), partial)
    return listener.replay([Step(instructions, outcomes)])


TWO_ASKS = [order(1, "a", "sell", 5, 100, account="north"), order(2, "b", "sell", 3, 100)]
CANCEL = said("cancel", seq=3, id="a")
SWAPPED = [entry("b", "sell", 3, 100), entry("a", "sell", 5, 100, account="north")]
WRONG = {
    "leaves": (said("status", id="b", leaves=4, cause=2), "order_status", 2),
    "negative leaves": (said("status", id="b", leaves=-1, cause=2), "order_status", 2),
    "removed": (said("status", id="a", leaves=0, removed=6, cause=3), "order_status", 3),
    "denial": (said("reject", id="a", cause=3, reason="unknown_order"), "order_status", 3),
    "size": (said("depth", after=2, bids=[], asks=[[100, 7]]), "published_book", 2),
    "negative size": (said("depth", after=2, bids=[], asks=[[100, -8]]), "published_book", 2),
    "the least negative size": (
        said("depth", after=2, bids=[], asks=[[100, "-0.000000000000000001"]]),
        "published_book",
        2,
    ),
    "queue": (said("snapshot", after=2, orders=SWAPPED), "published_book", 2),
}


@pytest.mark.parametrize(("outcome", "violates", "seq"), WRONG.values(), ids=WRONG)
def test_a_wrong_statement_is_found_and_its_reproduction_finds_it_again(outcome, violates, seq):
    verdict = monitor.check([*TWO_ASKS, CANCEL], [outcome])
    (found,) = verdict.divergences
    assert (found.violates, found.seq, verdict.anomalies) == ([violates], seq, [])
    case = found.reproduction
    (again,) = monitor.check(case.instructions, case.trades, book=case.book).divergences
    assert again.message == found.message
    with pytest.raises(AssertionError, match=violates):
        verdict.assert_correct()


def test_accounts_in_a_wrong_snapshot_get_pseudonyms():
    (found,) = monitor.check(TWO_ASKS, [WRONG["queue"][0]]).divergences
    assert "north" in json.dumps(found.statement)
    assert "north" not in repr(with_pseudonyms(found))


def test_a_level_that_stays_wrong_is_one_finding_and_wrong_again_is_another():
    bids = [order(seq, seq, "buy", 1, 90) for seq in range(2, 7)]
    sizes = {2: 4, 3: 4, 4: 4, 5: 5, 6: 4}
    depths = [
        said("depth", after=seq, bids=[[90, seq - 1]], asks=[[100, size]])
        for seq, size in sizes.items()
    ]
    assert [each.seq for each in monitor.check(TWO_ASKS[:1] + bids, depths).divergences] == [2, 6]


@pytest.mark.parametrize(("size", "divergences"), [(5, 0), (8, 0), (3, 0), (4, 1)])
def test_a_depth_with_no_position_must_have_been_the_book_after_some_step(size, divergences):
    depth = said("depth", bids=[], asks=[[100, size]])
    assert len(monitor.check([*TWO_ASKS, CANCEL], [depth]).divergences) == divergences


@pytest.mark.parametrize(("leaves", "divergences"), [(9, 0), (4, 0), (1, 0), (2, 1)])
def test_a_status_with_no_cause_may_follow_any_trade_of_its_step(leaves, divergences):
    trades = [{"symbol": "X", "bid_id": "c", "ask_id": a, "qty": q} for a, q in ("a5", "b3")]
    outcomes = [*trades, said("status", id="c", leaves=leaves)]
    verdict = monitor.check([*TWO_ASKS, order(3, "c", "buy", 9, 100)], outcomes)
    assert len(verdict.divergences) == divergences


def test_a_snapshot_makes_a_joined_book_whole():
    instructions = [order(7, "b", "sell", 3, 100), order(8, "c", "buy", 1, 100)]
    snapshot = said("snapshot", after=7, orders=SWAPPED[::-1])
    right = {"symbol": "X", "bid_id": "c", "ask_id": "a", "qty": 1, "cause": 8}
    summary = audited(instructions, [snapshot, right], partial=True).audit.summary()
    assert (summary.verified_trades, summary.conditional_trades, summary.divergences) == (1, 0, 0)
    jump = right | {"ask_id": "b"}
    assert not audited(instructions, [jump], partial=True).divergences
    (found,) = audited(instructions, [snapshot, jump], partial=True).divergences
    assert found.violates == ["price_time_priority"]


def test_a_statement_is_judged_in_its_own_sequence():
    instructions = [TWO_ASKS[0], said("reset", seq=2), order(1, "z", "buy", 4, 90)]
    assert not monitor.check(instructions, [said("status", id="z", leaves=4, cause=1)]).divergences
    assert monitor.check(instructions, [said("status", id="z", leaves=3, cause=1)]).divergences


def test_the_same_fault_before_and_after_a_reset_has_two_ids():
    instructions = [TWO_ASKS[0], said("reset", seq=2), TWO_ASKS[0]]
    depth = said("depth", after=1, bids=[], asks=[[100, 4]])
    again = depth | {"levels": 5}  # the very same message could be a copy
    first, second = monitor.check(instructions, [depth, again]).divergences
    assert (first.seq, second.seq) == (1, 1)
    assert first.id != second.id


def test_fills_with_no_trade_id_are_not_paired_askew_after_a_loss():
    asks = [order(seq, seq, "sell", qty, 100) for seq, qty in enumerate((1, 1, 2), 1)]
    fills = [
        side
        for ask in asks
        for side in (fill("c", "buy", ask["qty"]), fill(ask["id"], "sell", ask["qty"]))
    ]
    fills[0] = Gone("offsets_lost", {})
    listener = audited([*asks, order(4, "c", "buy", 4, 100)], fills)
    assert not listener.divergences
    assert listener.audit.summary().trades == 3


def test_match_goes_on_after_a_reset_and_drops_only_copies():
    cross = [TWO_ASKS[0], order(2, "c", "buy", 1, 100)]
    trades = monitor.match([*cross, cross[1], said("reset", seq=3), *cross])
    assert [(each["cause"], Decimal(each["qty"])) for each in trades] == [(2, 1), (2, 1)]


def test_a_side_that_never_comes_is_reported_once_its_partition_has_moved_on():
    listener = Listener(Rulebook(Rules()))
    listener.feed(INSTRUCTIONS, [TWO_ASKS[0], order(2, "c", "buy", 1, 100)])
    listener.feed(TRADES, [fill("c", "buy", 1, trade_id="t")])
    listener.tick(2 * GIVE_UP)
    assert not listener.divergences
    listener.feed(TRADES, [said("reject", id="z", symbol="OTHER")])
    listener.tick(2 * GIVE_UP)
    listener.tick(2 * GIVE_UP)
    assert "no fill on the other side" in listener.divergences[0].message


def test_the_same_fills_after_a_reset_are_new_ones():
    cross = [TWO_ASKS[0], order(2, "c", "buy", 1, 100)]
    fills = [fill("c", "buy", 1, trade_id="t"), fill("a", "sell", 1, trade_id="t")]
    verdict = monitor.check([*cross, said("reset", seq=3), *cross], fills * 2)
    assert (verdict.divergences, verdict.summary.verified_trades) == ([], 2)


def test_a_stamped_sequence_that_is_delivered_again_after_its_reset_is_dropped():
    steps = [TWO_ASKS[0], order(2, "c", "buy", 1, 100), said("reset", seq=3)]
    steps = [step | {"ts": step["seq"]} for step in steps]
    verdict = monitor.check(steps * 2, [{"symbol": "X", "bid_id": "c", "ask_id": "a", "qty": 1}])
    assert (verdict.divergences, verdict.summary.redelivered) == ([], 3)


def test_a_fok_that_the_shadow_kills_may_be_filled_late_by_unseen_orders():
    listener = Listener(Rulebook(Rules(stops="none")), partial=True)
    listener.feed(INSTRUCTIONS, [TWO_ASKS[0], order(2, "c", "buy", 9, 101, tif="fok")])
    listener.tick(2 * GIVE_UP)
    trade = {"symbol": "X", "bid_id": "c", "cause": 2}
    listener.feed(TRADES, [trade | {"ask_id": "a", "qty": 5}, trade | {"ask_id": "old", "qty": 4}])
    assert not listener.finish().divergences
    assert listener.audit.summary().unverified_trades == 2


@pytest.mark.parametrize(("removed", "violates"), [(2, []), (3, [["order_status"]])])
def test_what_an_auction_drops_of_a_market_order_is_judged(removed, violates):
    steps = [said("phase", seq=1, phase="auction"), order(2, "m", "buy", 2, None)]
    steps.append(said("phase", seq=3, phase="continuous"))
    status = said("status", id="m", leaves=0, removed=removed, cause=3)
    assert [found.violates for found in audited(steps, [status]).divergences] == violates


def test_a_lost_first_message_may_have_been_a_reset_with_the_first_number():
    depths = [said("depth", after=1, bids=bids, asks=[]) for bids in ([], [[100, 1]])]
    first = order(1, "a", "buy", 1, 100)
    assert audited([Gone("offsets_lost"), first], depths).divergences == []
    assert len(audited([first], depths).divergences) == 1
