"""Whole logs of a correct venue, in every style, and what happens to logs."""

from random import Random

import pytest

from monitor.audit.findings import Anomaly
from support.drop_copy import Style, Venue, check

SEEDS = range(16)


def fills_of(venue):
    return [message for message in venue.messages if 32 in message and 19 not in message]


def assert_verified(venue, summary, findings):
    assert findings == []
    assert summary.verified_trades == summary.trades == venue.trades > 0
    assert (summary.rejects, summary.busts) == (venue.rejects, venue.busts)


@pytest.mark.parametrize("seed", range(40))
def test_a_correct_venue_is_wholly_verified(tmp_path, seed):
    venue = Venue(Style.drawn(seed), seed)
    assert_verified(venue, *check(tmp_path, venue.lines()))


@pytest.mark.parametrize("seed", [*SEEDS, 30065, 30214])
def test_one_wrong_price_is_one_finding_on_one_side_or_both(tmp_path, seed):
    dice = Random(seed)
    venue = Venue(Style.drawn(seed, sides=dice.choice(["taker", "maker", "bid"])), seed)
    first = 2 * dice.randrange(venue.trades)
    for fill, violates in zip(
        fills_of(venue)[first : first + 2], ({"conservation"}, {"conservation", "trade_price"}),
        strict=True,
    ):  # fmt: skip
        fill[31] += 1
        _, (finding,) = check(tmp_path, venue.lines())
        assert finding.violates[0] in violates
        assert finding.symbol == fill[55]


@pytest.mark.parametrize("seed", range(8))
def test_one_fill_that_is_never_sent_is_a_divergence(tmp_path, seed):
    venue = Venue(Style.drawn(seed, sides="taker", ack="before", resends=False), seed)
    venue.messages.remove(fills_of(venue)[2 * Random(seed).randrange(venue.trades) + 1])
    _, (finding, *_) = check(tmp_path, venue.lines())
    assert finding.violates[0] == "conservation"


@pytest.mark.parametrize("seed", range(8))
def test_fills_that_lag_behind_later_acks_are_paired_by_their_match_ids(tmp_path, seed):
    venue = Venue(Style.drawn(seed, lagging=True, ack="before", match_ids="trade"), seed)
    summary, findings = check(tmp_path, venue.lines())
    assert (findings, summary.verified_trades) == ([], venue.trades)


@pytest.mark.parametrize("seed", [*SEEDS, 5175, 6431, 40346, 41108])
def test_fills_that_lag_in_any_style_accuse_nobody(tmp_path, seed):
    venue = Venue(Style.drawn(seed, lagging=True), seed)
    summary, _ = check(tmp_path, venue.lines())
    assert (summary.divergences, summary.verified_trades > 0) == (0, True)


@pytest.mark.parametrize("seed", [*SEEDS, 119, 40135, 40189, 50430])
def test_a_report_lost_among_gaps_that_are_let_pass_accuses_nobody(tmp_path, seed):
    venue = Venue(Style.drawn(seed, resends=False), seed)
    reports = [message for message in venue.numbered() if message[35] == "8"]
    del reports[Random(seed).randrange(len(reports) - 30)]
    summary, _ = check(tmp_path, venue.lines(reports))
    assert (summary.divergences, summary.verified_trades > 0) == (0, True)


@pytest.mark.parametrize("seed", range(4))
def test_a_log_of_nothing_but_reports_has_gaps_and_no_loss(tmp_path, seed):
    venue = Venue(Style.drawn(seed, resends=False), seed)
    lines = venue.lines([message for message in venue.numbered() if message[35] == "8"])
    assert_verified(venue, *check(tmp_path, lines))
    assert check(tmp_path, lines, toml='[fix]\ngaps = "lost"')[0].exit_code == 3


@pytest.mark.parametrize("seed", SEEDS)
def test_lost_and_damaged_reports_accuse_nobody(tmp_path, seed):
    dice, venue = Random(seed), Venue(Style.drawn(seed, resends=False), seed)
    lines = venue.lines()
    reports = [at for at, line in enumerate(lines) if "35=8" in line]
    damaged, lost = sorted(dice.sample(reports[2:-30], 2))
    lines[damaged] = lines[damaged].replace("38=", "38=1")
    del lines[lost : lost + 3]
    summary, findings = check(tmp_path, lines)
    assert summary.exit_code == 3
    assert {finding.reason for finding in findings} == {"malformed", "sequence_gap"}
    (malformed,) = (finding for finding in findings if finding.reason == "malformed")
    assert malformed.where.line == damaged + 1


@pytest.mark.parametrize("seed", SEEDS)
def test_a_late_start_accuses_nobody(tmp_path, seed):
    venue = Venue(Style.drawn(seed, resends=False), seed)
    lines = venue.lines()[Random(seed).randrange(20, 80) :]
    summary, _ = check(tmp_path, lines, toml="[audit]\npartial = true")
    assert (summary.divergences, summary.verified_trades > 0) == (0, True)


def by_session(venue):
    messages = venue.numbered()
    return [venue.lines([m for m in messages if c in (m[49], m[56])]) for c in ("C2", "C0", "C1")]


@pytest.mark.parametrize("seed", range(8))
def test_a_file_for_each_session(tmp_path, seed):
    venue = Venue(Style.drawn(seed, sessions=3, shared_exec_ids=False), seed)
    assert_verified(venue, *check(tmp_path, *by_session(venue)))


def test_a_finding_names_the_file_and_the_line_of_its_order(tmp_path):
    venue = Venue(Style(sessions=3))
    taker, maker = fills_of(venue)[:2]
    taker[31] = maker[31] = 7
    logs = by_session(venue)
    _, (finding,) = check(tmp_path, *logs)
    line = logs[int(finding.where.file[-len("0.log")])][finding.where.line - 1]
    assert f"|37={taker[37]}|" in line
    assert "|32=" not in line


def test_files_whose_order_cannot_be_told_are_a_loss_and_no_alarm(tmp_path):
    venue = Venue(Style(sessions=3, stamps="second"))
    for message in venue.messages:
        message |= {tag: f"{Random(message[tag]).random()}x" for tag in (17, 19) if tag in message}
    summary, findings = check(tmp_path, *by_session(venue))
    assert summary.exit_code == 3
    assert all(isinstance(finding, Anomaly) for finding in findings)
    assert "log all sessions to one file" in findings[0].message
