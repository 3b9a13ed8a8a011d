"""Holding instructions for the sake of speed costs a bounded amount of memory."""

import weakref

import pytest

from monitor.auction.messages import CANCEL, INSTRUCTIONS, TRADES, Instruction, Source
from monitor.audit.freeing import FEW_SYMBOLS, MOST_HELD, InOrderFreeing
from monitor.audit.intake.instructions import HISTORY

SYMBOLS = 10


class Batch(list):
    """Unlike a plain list, it can be watched."""


def hand_over(freeing, count, symbols, carries=INSTRUCTIONS):
    source, watched = Source("in", 0, carries), []
    for _ in range(count):
        batch = Batch([Instruction(source, 0, "ACME", CANCEL, "a")] * HISTORY)
        watched.append(weakref.ref(batch))
        freeing.hold(batch, symbols)
    return watched


def held(watched):
    return [place for place, batch in enumerate(watched) if batch() is not None]


def test_the_oldest_go_first_and_twice_what_the_symbols_keep_is_held():
    freeing = InOrderFreeing(history=5 * HISTORY)
    assert held(hand_over(freeing, 100, SYMBOLS)) == list(range(70, 100))


@pytest.mark.parametrize(
    ("history", "symbols", "carries"),
    [(0, FEW_SYMBOLS, INSTRUCTIONS), (MOST_HELD, SYMBOLS, INSTRUCTIONS), (0, SYMBOLS, TRADES)],
)
def test_nothing_is_held_where_it_would_not_pay(history, symbols, carries):
    freeing = InOrderFreeing(history)
    assert held(hand_over(freeing, 3, symbols, carries)) == []


def test_all_is_let_go_once_there_are_too_many_symbols():
    freeing = InOrderFreeing(history=0)
    watched = hand_over(freeing, 3, SYMBOLS)
    assert held(watched) == [0, 1, 2]
    freeing.hold([], MOST_HELD)
    assert held(watched) == []
