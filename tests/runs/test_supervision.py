import asyncio
from unittest.mock import Mock

import pytest

from monitor.runs.supervision import supervised
from monitor.streams.kafka.producer import QueuedProducer


async def test_a_crash_in_the_background_ends_the_run():
    async def run():
        cluster = Mock(refresh=Mock(side_effect=ZeroDivisionError))
        producer = QueuedProducer(cluster, "findings", print, None)
        producer.put(b"key", b"value")
        await asyncio.Event().wait()

    with pytest.raises(ZeroDivisionError):
        await asyncio.wait_for(supervised(run()), 10)


async def test_a_failed_request_that_nobody_waits_for_does_not():
    async def run():
        asyncio.get_running_loop().create_future().set_exception(ConnectionResetError())
        await asyncio.sleep(0)
        return "done"

    assert await supervised(run()) == "done"
