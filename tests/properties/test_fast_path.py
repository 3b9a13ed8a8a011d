"""The fast path's short cuts leave the audit as it would be without them."""

from msgspec.structs import replace

from monitor.auction.messages import INSTRUCTIONS, TRADES
from monitor.audit.snapshot import dump
from monitor.simulator.exchange import Exchange, Scenario
from monitor.simulator.flow import FLOWS
from support.delivery import Listener, play, streams
from support.venues import seeds


def is_fleeting(order, following):
    kinds = (order["type"], following["type"])
    return kinds == ("order", "cancel") and order["id"] == following["id"]


def test_an_order_that_is_cancelled_at_once_leaves_the_state_that_resting_would():
    fleeting = 0
    for random in seeds(40):
        flow = replace(FLOWS["plain"], depth=3)
        scenario = Scenario(seed=random.getrandbits(32), symbols=1, flow=flow, cause=True)
        instructions, outcomes = streams(play(Exchange(scenario), 150)[0])
        fleeting += sum(map(is_fleeting, instructions, instructions[1:]))
        together, apart = Listener(scenario.rulebook), Listener(scenario.rulebook)
        for listener in (together, apart):
            listener.feed(TRADES, outcomes)
        together.feed(INSTRUCTIONS, instructions)
        for instruction in instructions:
            apart.feed(INSTRUCTIONS, [instruction])
        assert list(dump(together.audit)) == list(dump(apart.audit))
    assert fleeting > 100
