"""A short, seeded part of `make soak`: joins, losses, poor stamps and rough delivery."""

import json
from pathlib import Path

import pytest

from monitor.simulator.faults.misstatements import MISSTATEMENTS
from support.detection import misstated
from support.small_days import audited
from support.soak import LOGS, STAMPS, Case, outcome_of
from support.venues import seed_numbers

FIXTURES = Path(__file__).parents[1] / "fixtures"
DENSE = {"is_dense": True, "steps": 70}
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


def test_nor_is_one_whose_outcomes_are_spread_over_partitions():
    verified = 0
    for seed in seed_numbers(1400):
        case, problem, good, _ = outcome_of(seed, is_spread=True)
        assert not problem, case
        verified += good
    assert verified > 5000


@pytest.mark.parametrize("tells_of_ids", [False, True])
@pytest.mark.parametrize(
    "changes", [{}, {"also": "whole"}, {"also": "whole", "has_budgets": False}]
)
def test_the_seeds_that_once_failed(changes, tells_of_ids):
    """Some of them failed with one damage, or with no budgets."""
    changes = (
        changes
        | AS_THEY_WERE
        | {
            "tells_of_ids": tells_of_ids,
            "has_bare_rejects": False,
            "has_two_topics": False,
        }
    )
    listed = (FIXTURES / "soak_seeds.txt").read_text().split()
    assert [seed for seed in listed if outcome_of(int(seed), **changes)[1]] == []


@pytest.mark.parametrize("has_bare_rejects", [False, True])
@pytest.mark.parametrize(
    ("search", "changes"),
    [
        ("dense", DENSE | {"has_two_topics": False}),
        ("two_topic", DENSE | {"has_two_topics": True}),
        ("spread", {"is_spread": True}),
        ("bare_reject", {}),
    ],
)
def test_the_runs_of_other_searches_that_once_failed(search, changes, has_bare_rejects):
    changes = changes | AS_THEY_WERE | {"has_bare_rejects": has_bare_rejects}
    listed = (FIXTURES / f"{search}_soak_seeds.txt").read_text().split()
    assert [seed for seed in listed if outcome_of(int(seed), **changes)[1]] == []


def test_the_listed_runs_that_once_failed():
    """Each names its dialect, since a seed draws another when the soak gains one."""
    listed = [json.loads(line) for line in (FIXTURES / "soak_runs.jsonl").read_text().splitlines()]
    assert [run for run in listed if outcome_of(**AS_THEY_WERE | run)[1]] == []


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
