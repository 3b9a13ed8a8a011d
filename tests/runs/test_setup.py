import pytest

from monitor.auction.messages import INSTRUCTIONS, TRADES, Source
from monitor.audit.findings import Summary
from monitor.errors import MonitorError
from monitor.runs.setup import decoder_factory, require_matches
from support.inputs import blocks, configured

HEARTBEAT = b'{"event":"HEARTBEAT"}'


def having_read(instructions, trades):
    new_decoder = decoder_factory(configured(blocks("mapping.md", "toml")[0]))
    decoders = [new_decoder(Source("orders", 0, INSTRUCTIONS)), new_decoder(Source("t", 0, TRADES))]
    for decoder, block in zip(decoders, (instructions, trades), strict=True):
        decoder.lines(block, 1)
    return decoders


def test_topics_of_which_no_instruction_is_understood_are_an_error():
    with pytest.raises(MonitorError, match="no message was understood: all are ignored"):
        require_matches(having_read(HEARTBEAT, b""), Summary())
    with pytest.raises(MonitorError, match="no instruction was understood: in orders, no rule"):
        require_matches(having_read(b"{}", b""), Summary(trades=3))
    require_matches(having_read(b"", b""), Summary())
    require_matches(having_read(b"{}", HEARTBEAT), Summary(instructions=1))
