"""`history.jsonl` fails on the engine that had the bug, and on no correct one."""

import json
import shlex
import subprocess

import pytest

import monitor
from monitor.audit.explain.history import MAX_LINES
from monitor.report.reproduction import files, history_of
from monitor.simulator.bugs import BUGS
from monitor.simulator.engine import Engine
from monitor.simulator.flow import FLOWS
from support import command
from support.bugs import as_function, audited, fails, played
from support.evidence import NASTY, order, trade
from support.scene import Scene


def cancel(order_id, symbol="ACME"):
    return {"type": "cancel", "symbol": symbol, "id": order_id}


def numbered(steps):
    return [step | {"seq": seq} for seq, step in enumerate(steps, 1)]


def history(instructions, outcomes, **settings):
    (found,) = audited(numbered(instructions), outcomes, **{"history": 10_000} | settings)[1]
    return history_of(found)


def ids(steps):
    return [step.get("id", step["type"]) for step in steps]


@pytest.mark.parametrize("flow", [{}, {"flow": FLOWS["mixed"]}], ids=["plain", "every term"])
@pytest.mark.parametrize("name", BUGS)
def test_it_fails_on_the_engine_and_passes_on_a_correct_one(name, flow):
    failed = []
    for seed in range(10):
        instructions, outcomes = played(BUGS[name], seed, 500, **flow)
        sent = {step["seq"]: step for step in instructions}
        found = audited(instructions, outcomes, history=20_000)[1]
        for finding in found[:1] + found[1:][-1:]:
            steps = list(map(json.loads, files(finding)["history.jsonl"].splitlines()))
            assert ids(steps) == ids(sent[step["seq"]] for step in steps)
            assert steps[-1]["seq"] == finding.seq
            verdict = monitor.check(steps, as_function(Engine)(steps))
            assert (verdict.divergences, verdict.summary.losses) == ([], 0)
            failed.append(fails(BUGS[name], steps))
    assert len(failed) >= 10
    assert sum(failed) >= 0.9 * len(failed)


def reordered(symbol="ACME", noise=0):
    """`gone` is cancelled, and the newest takes its place. Nothing else bears on that."""
    steps = [order(key, "sell", 5, 100, symbol) for key in ("gone", "first", "newest")]
    for n in range(noise):
        steps += [order(f"far{n}", "buy", 1, 90, symbol), cancel(f"far{n}", symbol)]
    steps += [cancel("gone", symbol), order("taker", "buy", 5, 100, symbol)]
    return steps, [trade("taker", "newest", 5, 100, symbol)]


def test_it_has_the_level_and_no_more():
    made = history(*reordered(noise=600))
    assert (ids(made.instructions), made.is_whole) == (
        ["gone", "first", "newest", "gone", "taker"],
        True,
    )


def test_it_has_what_a_taker_met_on_its_way_and_not_what_was_refused_or_reset():
    steps, trades = reordered()
    before = [order("old", "sell", 5, 100), {"type": "reset", "symbol": "ACME"}]
    more = [
        order("refused", "sell", 5, 100),
        order("best", "sell", 1, 99),
        order("x", "buy", 2, 100),
    ]
    outcomes = [{"type": "reject", "symbol": "ACME", "id": "refused", "cause": 6}]
    outcomes += [trade("x", "best", 1, 99), trade("x", "gone", 1, 100), *trades]
    made = history([*before, *steps[:3], *more, *steps[3:]], outcomes)
    assert ids(made.instructions) == ["gone", "first", "newest", "best", "x", "gone", "taker"]


@pytest.mark.parametrize("settings", [{"history": 100}, {"history": 0}])
def test_one_that_is_longer_than_is_kept_says_so(settings):
    made = history(*reordered(noise=600), batch=50, **settings)
    assert (made.is_whole, made.instructions[-1]["id"]) == (False, "taker")


def test_orders_from_before_the_audit_began_make_it_not_whole():
    steps, trades = reordered()
    assert not history(steps[1:], trades, partial=True).is_whole


def test_what_is_kept_and_what_a_flood_may_cost_are_bounded():
    count = MAX_LINES // 2
    steps = [order(f"a{n}", "sell", 1, 100) for n in range(count)]
    steps += [order(f"b{n}", "buy", 1, 101) for n in range(100)]
    trades = [trade(f"b{n}", f"a{n}", 1, 101) for n in range(100)]
    _, found = audited(steps, trades, history=4 * count)
    made = [each.reproduction.history for each in found]
    assert made[0].is_whole
    assert sum(len(each.instructions) for each in made if each) <= 5 * count
    audit, _ = audited(steps, trades, history=200)
    archive = audit.symbols["ACME"].archive
    assert len(archive.index().steps) < count // 2


def test_trades_are_kept_only_as_long_as_their_steps():
    scene = Scene(history=200)
    for n in range(300):
        resting = [order(f"{n}.{k}", "buy", 1, 90) for k in range(8)]
        scene.trades(trade(f"b{n}", f"a{n}", 1, 100))
        scene.instructions(*resting, order(f"a{n}", "sell", 1, 100), order(f"b{n}", "buy", 1, 100))
    index = scene.finish().audit.symbols["ACME"].archive.index()
    takers = [step.id for step in index.steps if step.id.startswith("b")]
    assert len(takers) > 40
    assert all(index.lives[key].partners for key in takers)
    assert "b200" not in index.lives


def test_the_command_in_the_readme_extracts_the_whole_of_it(tmp_path):
    steps, trades = reordered(NASTY, noise=MAX_LINES)
    command.write_lines(tmp_path / "in put.jsonl", numbered(steps))
    command.write_lines(tmp_path / "out.jsonl", trades)
    (tmp_path / "c.toml").write_text("[audit]\nhistory = 0\n[rules]\ncontiguous_seq = true\n")
    flags = ["--config", "c.toml", "--reproductions", "cut"]
    assert command.monitor("check", "in put.jsonl", "out.jsonl", *flags, cwd=tmp_path).code == 1
    (readme,) = (tmp_path / "cut").glob("*/README.txt")
    assert "NOT WHOLE" in readme.read_text()
    run, extract = (line[4:] for line in readme.read_text().splitlines() if line.startswith("  $ "))
    done = subprocess.run(
        ["bash", "-c", extract.replace("exchange-monitor", command.COMMAND, 1)],
        cwd=tmp_path,
        capture_output=True,
    )
    assert done.returncode == 1, done.stderr
    whole = tmp_path / "whole" / readme.parent.name
    assert "NOT WHOLE" not in (whole / "README.txt").read_text()
    steps = list(map(json.loads, (whole / "history.jsonl").read_text().splitlines()))
    for engine, code in ((BUGS["cancel-reorders-queue"], 1), (Engine, 0)):
        command.write_lines(whole / "outcomes.jsonl", as_function(engine)(steps))
        assert command.monitor(*shlex.split(run)[1:], cwd=whole).code == code
