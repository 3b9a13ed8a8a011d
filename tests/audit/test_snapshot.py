"""A stored checkpoint is opened in tests/state, and restarts are fuzzed in tests/properties."""

import pytest

from monitor.auction.messages import INSTRUCTIONS
from monitor.audit.snapshot import FORMAT, Loader, capture, dump
from monitor.errors import MonitorError
from monitor.simulator.exchange import Exchange
from support.delivery import Listener, play, streams
from support.scene import Scene, buy, sell, trade
from support.venues import any_scenario, seeds


def restore(scene, chunks):
    loader = Loader(scene.rulebook, scene.settings)
    for chunk in chunks:
        loader.add(chunk)
    scene.audit = loader.finish()
    return scene


def test_a_large_book_comes_in_small_chunks_and_keeps_its_priority():
    scene = Scene().instructions(*[sell(n, "1e-18", "1e29") for n in range(9000)]).wait(2)
    chunks = list(dump(scene.audit))
    assert len(chunks) > 4
    assert max(map(len, chunks)) < 500_000
    restore(scene, chunks).instructions(buy("x", "1e-18")).trades(trade("x", 1, "1e-18"))
    (found,) = scene.finish().divergences
    assert found.message.startswith("sell 1 traded though sell 0 was ahead of it")


def test_a_newer_format_is_refused():
    chunk = next(dump(Scene().audit))
    newer = chunk.replace(b'"format":%d' % FORMAT, b'"format":%d' % (FORMAT + 1))
    with pytest.raises(MonitorError, match="run the newer release"):
        restore(Scene(), [newer])


def test_one_that_stops_short_is_refused():
    scene = Scene().instructions(*[sell(n, 1, 100) for n in range(3000)])
    with pytest.raises(MonitorError, match="ends too early"):
        restore(scene, list(dump(scene.audit))[:-1])


def test_the_later_chunks_are_of_the_moment_of_the_first_though_the_audit_goes_on():
    for random in seeds(10):
        scenario = any_scenario(random)
        exchange, listener = Exchange(scenario), Listener(scenario.rulebook)
        for carries, messages in enumerate(streams(play(exchange, 300)[0]), INSTRUCTIONS):
            listener.feed(carries, messages)
        expected = list(dump(listener.audit))
        now, later = capture(listener.audit)
        chunks = list(now)
        listener.replay(play(exchange, 300)[0])
        assert [*chunks, *later] == expected
