import weakref

import pytest

from monitor.runs.kafka.collector import TimedCollector, calm_collector


class Cycle:
    def __init__(self):
        self.itself = self


@pytest.fixture
def collector():
    with calm_collector():
        collector = TimedCollector(0)
        collector.tend(0)
        collector.tend(100)
        yield collector


def test_a_flow_of_garbage_is_noticed_within_a_second_and_then_freed_as_it_comes(collector):
    made = []
    for tick in range(1, 300):
        made.append(weakref.ref(Cycle()))
        collector.tend(100 + tick / 10)
    assert not any(each() for each in made[10:])


def test_garbage_that_no_sample_meets_waits_for_the_whole_heap(collector):
    made = weakref.ref(Cycle())
    collector.tend(100.1)
    collector.tend(200)
    assert made() is not None
    collector.tend(1800)
    assert made() is None
