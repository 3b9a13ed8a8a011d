from itertools import repeat

import pytest

from monitor.errors import MonitorError
from monitor.streams.files.lines import line_blocks
from monitor.streams.files.raw import BLOCK_BYTES


def test_an_endless_line_is_refused():
    with pytest.raises(MonitorError, match="a line of over"):
        list(line_blocks(repeat(b"x" * BLOCK_BYTES), "input", None))
