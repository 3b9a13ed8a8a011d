"""Small scenarios, each standing for a kind. They are model-written."""

import json
from pathlib import Path

import pytest

from support.scene import Scene

FIXTURES = Path(__file__).parents[1] / "fixtures"
CASES = [
    pytest.param(case, id=case["name"])
    for name in ("audit.jsonl",)
    for case in map(json.loads, (FIXTURES / name).read_text().splitlines())
]


def raw(messages):
    return [(each if isinstance(each, str) else json.dumps(each)).encode() for each in messages]


def play(case, first):
    scene = Scene(case["rules"], partial=case["partial"])
    feeds = [(scene.instructions, case["instructions"]), (scene.trades, case["outcomes"])]
    for feed, messages in feeds if first == "instructions" else feeds[::-1]:
        feed(*raw(messages))
        if first == "instructions":
            scene.restart()
    return scene.finish()


@pytest.mark.parametrize("first", ["instructions", "outcomes"])
@pytest.mark.parametrize("case", CASES)
def test_case(case, first):
    scene, expect = play(case, first), case["expect"]
    summary = scene.audit.summary()
    assert summary.exit_code in expect["exit"]
    if "divergences" in expect:
        assert [found.seq for found in scene.divergences] == expect["divergences"]
    if "violates" in expect:
        assert expect["violates"] in scene.divergences[0].violates
    for name, least in expect.get("at_least", {}).items():
        assert getattr(summary, name) >= least
