import gzip
import tracemalloc
from itertools import repeat

import msgspec
import pytest

from monitor.errors import MonitorError
from monitor.streams.files.lines import line_blocks
from monitor.streams.files.raw import BLOCK_BYTES
from support.inputs import Files, as_bytes, blocks, day

PAPER = "Sell,1,0,50,1093\nBuy,2,1,70,1093\n"
TABLE = "id,side,qty,price,symbol\n1,sell,50,1093,Société\n2,buy,70,1093,Société\n"
NATIVE = as_bytes(day(900)[0]).decode()
SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "crcrlf": lambda text: text.replace("\n", "\r\r\n"),
    "no last line feed": str.rstrip,
    "dos end": lambda text: text + "\x1a",
    "gzip": lambda text: gzip.compress(text.encode()),
    "gzip in parts": lambda text: b"".join(gzip.compress(t.encode()) for t in (text[:9], text[9:])),
}


@pytest.fixture
def files(tmp_path):
    return Files(tmp_path)


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("text", [PAPER, TABLE, NATIVE], ids=["paper", "table", "native"])
def test_any_way_of_saving_reads_the_same(files, text, saved):
    messages = files.messages(SAVED[saved](text))
    assert [m.offset for m in messages] == [m.offset for m in files.messages(text)]
    assert files.read(SAVED[saved](text)) == files.read(text)


@pytest.mark.parametrize("kept", [0, 1, 5, 2000, -9, -1])
def test_a_truncated_gzip_file_is_an_error(files, kept):
    with pytest.raises(MonitorError, match="truncated or damaged"):
        files.read(gzip.compress(NATIVE.encode())[:kept], name="day.gz")


def test_a_long_line_is_lost_alone_and_costs_no_memory(files):
    first, second = NATIVE.splitlines(keepends=True)[:2]
    source = [
        first.encode(),
        *repeat(b" " * BLOCK_BYTES, (32 << 20) // BLOCK_BYTES),
        b"\n" + second.encode(),
    ]
    tracemalloc.start()
    text = b"".join(line_blocks(iter(source), "input", None))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6 << 20
    before, lost, after = files.read(text)
    assert (before["seq"], after["seq"]) == (1, 2)
    assert lost.startswith("2: the message is over")


def test_a_long_first_line_does_not_decide_the_format(files):
    lost, *rest = files.read("x, " * 500_000 + "\n" + NATIVE)
    assert (lost[:3], len(rest)) == ("1: ", 900)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04....", "workbook"),
        (b"\x28\xb5\x2f\xfd....", "zstd"),
        (bytes(range(256)) * 9, "not JSON lines"),
        ("Dear reader,\nthis is a letter.\n", "not JSON lines"),
        ('[{"type":"order"}]', "JSON array"),
        ('{\n  "type": "order"\n}\n', "indented JSON"),
        ('{"Id":1,"Status":"new"}\n', "--venue or a [mapping]"),
        ("Sell,1,0,50,1093\n".encode("utf-16")[:-1], "not valid utf-16"),
    ],
)
def test_a_file_that_makes_no_sense_is_refused_with_the_cause(files, content, cause):
    with pytest.raises(MonitorError) as caught:
        files.read(content)
    assert cause in str(caught.value)


def test_a_mapping_that_fits_nothing_or_ignores_everything_is_an_error(files):
    toml = blocks("mapping.md", "toml")[0]
    with pytest.raises(MonitorError, match="event is absent"):
        files.read(NATIVE, toml=toml)
    with pytest.raises(MonitorError, match="all of its 2 messages are ignored"):
        files.read(({"event": "HEARTBEAT"},) * 2, toml=toml)


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


@pytest.mark.parametrize(
    ("records", "prefix"),
    [("", lambda size: b""), ("length32", lambda size: size.to_bytes(4)), ("varint", varint)],
)
def test_binary_records(files, records, prefix):
    toml = f"""
        files = {{ {f"records = '{records}'" if records else ""} }}
        mapping.format = "msgpack"
        mapping.messages = [{{ type = "cancel", symbol = "$topic", id = "id" }}]
    """
    ballast = [None, True, -1, -200, 2**40, 1.5, "\n" * 40, b"x" * 300, [0] * 20, {"a": {}}]
    ballast += [msgspec.msgpack.Ext(1, b"abc"), msgspec.msgpack.Ext(1, b"abcd"), "y" * 70_000]
    values = [msgspec.msgpack.encode({"x": ballast[:n], "id": n}) for n in range(len(ballast) + 1)]
    content = b"".join(prefix(len(value)) + value for value in values)
    read = files.read(content, toml=toml, name="600536.SH.msgpack")
    assert read == [{"type": "cancel", "symbol": "600536.SH", "id": str(n)} for n in range(14)]
    with pytest.raises(MonitorError, match="ends inside record 14"):
        files.read(content[:-1], toml=toml)
