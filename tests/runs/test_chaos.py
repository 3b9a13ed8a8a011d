import resource

import pytest

from support.chaos import Day


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_a_short_bad_day(kafka, tmp_path):
    """Each failure of the process once. Those of brokers and groups have tests of their own."""
    figures = Day(kafka, tmp_path, seed=1, rounds=6, grouped=False).play()
    assert figures["caught"] == figures["injected"] >= 12
