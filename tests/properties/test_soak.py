"""A short, seeded part of `make soak`: joins, losses, poor stamps and rough delivery."""

import json
from itertools import product
from pathlib import Path

import pytest

from monitor.simulator.faults.misstatements import MISSTATEMENTS
from support.detection import misstated
from support.small_days import audited
from support.soak import LOGS, STAMPS, Case, outcome_of
from support.venues import seed_numbers

FAILED_RUNS = Path(__file__).parents[1] / "fixtures" / "soak_runs.jsonl"
AS_THEY_WERE = {"dialect": "", "has_book": False, "has_one_topic": False}


@pytest.mark.parametrize("log", LOGS)
def test_a_correct_exchange_is_never_accused(log):
    verified, stamps = 0, set()
    for seed in seed_numbers(1400):
        if Case.of(seed).log == log:
            case, problem, good, _ = outcome_of(seed)
            assert not problem, case
            verified += good
            stamps.add(case.stamps)
    assert verified > 0
    assert stamps == set(STAMPS)


@pytest.mark.parametrize(
    ("mode", "runs", "least"),
    [("is_spread", 1400, 5000), ("is_quiet", 300, 1000), ("is_long", 20, 5000)],
)
def test_nor_is_one_that_is_spread_over_partitions_or_far_apart(mode, runs, least):
    verified = 0
    for seed in seed_numbers(runs):
        case, problem, good, _ = outcome_of(seed, **{mode: True})
        assert not problem, case
        verified += good
    assert verified > least


def runs_of(line):
    """A list stands for each of its values in turn, and null for the one that the seed draws."""
    fields = AS_THEY_WERE | json.loads(line)
    choices = [value if isinstance(value, list) else [value] for value in fields.values()]
    for values in product(*choices):
        yield {key: value for key, value in zip(fields, values, strict=True) if value is not None}


def test_the_runs_that_once_failed():
    """Each names its dialect, since a seed draws another when the soak gains one."""
    runs = [run for line in FAILED_RUNS.read_text().splitlines() for run in runs_of(line)]
    assert len(runs) > 1000
    assert [run for run in runs if outcome_of(**run)[1]] == []


def test_no_small_day_of_the_reference_engine_is_accused():
    verified = 0
    for seed in (*seed_numbers(3000), 127469, 196645):  # the last two once failed
        listener = audited(seed)
        assert not listener.divergences, seed
        verified += listener.audit.summary().verified_trades
    assert verified > 1000


@pytest.mark.parametrize("log", ["lost instruction", "lost outcome", "gap"])
def test_lost_input_exits_3(log):
    cases = [case for case in map(Case.of, range(200)) if case.log == log]
    codes = {case.run()[0].audit.summary().exit_code for case in cases}
    assert codes == {3}


def test_every_kind_of_misstatement_is_found_at_its_step():
    planted = set()
    for seed in seed_numbers(140):
        name, problem, came = misstated(seed)
        assert not problem, seed
        planted |= {name} if came else set()
    assert planted == set(MISSTATEMENTS)
