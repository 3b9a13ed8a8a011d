from decimal import Decimal

import pytest

from monitor.audit.findings import Summary
from monitor.report.exit_codes import exit_code
from support.command import monitor, write_lines
from support.traffic import Venue, crosses, refused, trade


@pytest.mark.parametrize(
    ("counts", "share", "code"),
    [
        ({"trades": 100, "verified_trades": 7}, "0.07", 0),  # as floats, 0.07 * 100 > 7
        ({"trades": 100, "verified_trades": 7}, "0.070000000000000001", 3),
        ({"trades": 100}, "0", 0),
        ({"trades": 100, "divergences": 1}, "1", 1),
        ({"instructions": 5}, "1", 0),
        ({"instructions": 5, "unverified_steps": 1}, "1", 3),
        ({}, "0.5", 3),
        ({}, "0", 0),
    ],
)
def test_the_share_is_exact_and_a_divergence_comes_first(counts, share, code):
    assert exit_code(Summary(**counts), Decimal(share)) == code


@pytest.mark.parametrize("share", ["95", "-0.1", "nan", "most", "1e-999999999"])
def test_what_is_no_share_is_refused(share):
    refused(monitor("check", "a", "b", f"--min-verified={share}"), "min_verified")


def test_each_command_says_why(any_broker, tmp_path):
    instructions, trades = crosses([0])
    trades.append(trade("unseen-bid", "unseen-ask", symbol="BOLT"))
    files = write_lines(tmp_path / "i", instructions), write_lines(tmp_path / "t", trades)
    assert monitor("check", *files, "--partial", "--min-verified", "0.5").code == 0
    check = monitor("check", *files, "--partial", "--json", "--min-verified", "0.51")
    venue = Venue(any_broker, tmp_path, report={"min_verified": 0.51}, audit={"partial": True})
    venue.publish(instructions, trades)
    replay = venue.replay()
    with venue.run("--give-up", "300ms") as run:
        run.wait_for(lambda: run.metric("trades_total") == 2)
        assert (check.code, replay.code, run.stop()) == (3, 3, 3)
    for result in (check, replay, run):
        (said,) = result.events("too_few_verified")
        assert said["message"] == "only 1 of 2 trades verified, and --min-verified is 0.51"
