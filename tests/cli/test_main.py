import resource
import sys
from asyncio import CancelledError
from functools import partial
from unittest.mock import Mock

import pytest

from monitor.cli import check
from monitor.cli.main import COMMANDS, main
from support.command import monitor, write_lines
from support.traffic import order


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help(name):
    result = monitor(name, "--help")
    assert (result.code, COMMANDS[name] in " ".join(result.out.split())) == (0, True)


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ([], "required: COMMAND"),
        (["chekc"], "invalid choice: 'chekc'"),
        (["check", "a", "b", "--part"], "unrecognized arguments: --part"),
        (["check", "a", "b", "--config", "no\x1b[2Jfile"], "cannot read no\\x1b[2Jfile"),
    ],
)
def test_bad_usage_is_one_message_and_exit_2(args, message):
    result = monitor(*args)
    assert (result.code, result.out) == (2, "")
    assert message in result.err
    assert "Traceback" not in result.err


@pytest.mark.parametrize("error", [KeyError(), MemoryError(), CancelledError(), SystemExit(0)])
def test_any_crash_is_exit_4(error, monkeypatch, capsys):
    monkeypatch.setattr(check, "main", Mock(side_effect=error))
    assert main(["check", "a", "b"]) == 4
    assert "internal error" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux holds a process to RLIMIT_DATA")
def test_running_out_of_memory_is_exit_4(tmp_path):
    resting = (order(n + 1, f"{n:0250}", "buy") for n in range(150_000))
    files = write_lines(tmp_path / "i", resting), write_lines(tmp_path / "t", [])
    cap = partial(resource.setrlimit, resource.RLIMIT_DATA, (64 << 20, 64 << 20))
    result = monitor("check", *files, preexec_fn=cap)
    assert (result.code, "out of memory" in result.err) == (4, True), result.err
