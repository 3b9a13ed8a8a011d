"""Kinds of fault reported against public matching engines. The scenarios are model-written."""

import json
from pathlib import Path

import pytest

from monitor.audit.settings import SECOND
from support.scene import Scene, buy, sell, trade

LINES = (Path(__file__).parents[1] / "fixtures" / "faults.jsonl").read_text().splitlines()
CASES = [pytest.param(case, id=case["name"]) for case in map(json.loads, LINES)]


def without(messages, field):
    return [{key: value for key, value in each.items() if key != field} for each in messages]


def play(case, trades, how):
    instructions = case["instructions"]
    if how == "no timestamps":
        instructions, trades = without(instructions, "ts"), without(trades, "ts")
    if how == "causes":
        trades = [
            each | {"cause": max(i["seq"] for i in instructions if i["ts"] < each["ts"])}
            for each in trades
        ]
    if how == "live":
        # Silence proves nothing, so another symbol goes on trading.
        later = max(each["ts"] for each in instructions) + 5 * SECOND
        other = [each | {"symbol": "B", "ts": later} for each in (sell(1, 1, 9), buy(2, 1, 9))]
        scene = Scene().instructions(*instructions, *other)
        return scene.trades(*trades, trade(2, 1, 1, symbol="B", ts=later)).wait(2).wait(60)
    return Scene().trades(*trades).instructions(*instructions).finish()


@pytest.mark.parametrize("how", ["timestamps", "no timestamps", "causes", "live"])
@pytest.mark.parametrize("case", CASES)
class TestCase:
    def test_right_trades_are_verified(self, case, how):
        scene = play(case, case["right_trades"], how)
        assert scene.findings == []
        assert scene.counts == (len(case["right_trades"]) + (how == "live"), 0)

    def test_wrong_trades_are_one_divergence(self, case, how):
        (divergence,) = play(case, case["wrong_trades"], how).divergences
        assert divergence.seq == case["seq"]
        assert case["violates"] in divergence.violates


@pytest.mark.parametrize("case", CASES)
def test_live_and_replay_give_the_same_finding(case):
    (live,), (replay,) = (
        play(case, case["wrong_trades"], how).divergences for how in ("live", "timestamps")
    )
    assert (live.id, live.message, live.observed) == (replay.id, replay.message, replay.observed)
