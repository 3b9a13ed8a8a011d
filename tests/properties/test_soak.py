"""A short, seeded part of `make soak`: joins, losses, poor stamps and rough delivery."""

import pytest

from support.soak import LOGS, STAMPS, Case, outcome_of
from support.venues import seed_numbers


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


@pytest.mark.parametrize("log", ["lost instruction", "lost outcome", "gap"])
def test_lost_input_exits_3(log):
    cases = [case for case in map(Case.of, range(200)) if case.log == log]
    codes = {case.run()[0].audit.summary().exit_code for case in cases}
    assert codes == {3}
