import pytest

from monitor.errors import MonitorError
from monitor.report.status import FindingTimes
from monitor.state.checkpoint import Header, pack, unpack
from monitor.state.directory import DirectoryStore, locked
from monitor.state.store import StoreError


def checkpoint(number):
    header = Header(format=1, rules="", cluster=None, positions=[], found=FindingTimes())
    return b"".join(pack(header, [b"%d" % number]))


async def stored(directory):
    return [int(unpack(b).chunks[0]) async for _, b in DirectoryStore(directory).newest_first()]


async def test_the_last_two_are_kept_and_are_private(tmp_path):
    store = DirectoryStore(tmp_path)
    for number in range(12):
        await store.save(checkpoint(number), [])
    assert await stored(tmp_path) == [11, 10]
    assert {path.stat().st_mode & 0o777 for path in tmp_path.iterdir()} == {0o600}


async def test_after_a_fall_back_the_good_one_is_kept_and_not_the_damaged_one(tmp_path):
    store = DirectoryStore(tmp_path)
    for number in (1, 2):
        await store.save(checkpoint(number), [])
    restarted = DirectoryStore(tmp_path)
    assert len([name async for name, _ in restarted.newest_first()]) == 2
    await restarted.save(checkpoint(3), [])
    assert await stored(tmp_path) == [3, 1]


async def test_a_full_disk_leaves_the_last_one_whole(tmp_path):
    store = DirectoryStore(tmp_path)
    await store.save(checkpoint(1), [])
    (tmp_path / "checkpoint-draft").symlink_to("/dev/full")
    with pytest.raises(StoreError, match="No space left"):
        await store.save(checkpoint(2), [])
    assert await stored(tmp_path) == [1]
    await store.save(checkpoint(3), [])
    assert await stored(tmp_path) == [3, 1]


def test_the_lock_is_held_once_and_freed(tmp_path):
    with locked(tmp_path), pytest.raises(MonitorError, match="in use"), locked(tmp_path):
        pass
    with locked(tmp_path):
        pass


def test_a_file_is_no_directory(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(MonitorError, match="not a directory"), locked(tmp_path / "file"):
        pass
