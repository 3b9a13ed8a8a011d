"""A drop copy as records: its state across a checkpoint, and on a broker."""

import gzip
import json
from pathlib import Path

import pytest

from monitor.auction.exact import ONE
from monitor.auction.messages import BOTH, Source, Trade
from monitor.audit.settings import SECOND
from monitor.cli.main import main
from monitor.errors import MonitorError
from monitor.runs.setup import decoder_factory, new_audit
from support.command import Result
from support.drop_copy import Style, Venue
from support.inputs import configured, shown
from support.running import Running
from support.traffic import verified

CONFIG = configured('venue = "fix"')
STORED = sorted(Path(__file__).parent.glob("state-*.json.gz"))


def decoded(lines, restarts=(), first=0, decoder=None):
    source, out = Source("topic", 0, BOTH), []
    decoder = decoder or decoder_factory(CONFIG)(source)
    for offset, line in enumerate(lines, first):
        if offset in restarts:
            state, decoder = decoder.state(), decoder_factory(CONFIG)(source)
            decoder.restore(state)
        decoder.read(line.encode(), offset, (), out)
    return out + decoder.end()


@pytest.mark.parametrize("seed", range(6))
def test_a_restart_at_any_record_changes_nothing(seed):
    lines = Venue(Style.drawn(seed, resends=True), seed, steps=40).lines()
    assert shown(decoded(lines, range(len(lines)))) == shown(decoded(lines))


@pytest.mark.parametrize("sides", ["maker", "takers_first", "summed"])
def test_a_trade_is_given_as_soon_as_its_last_report_is_read(sides):
    venue = Venue(Style(sides=sides, match_ids="none"), steps=300)
    decoder, out, fills = decoder_factory(CONFIG)(Source("topic", 0, BOTH)), [], 0
    for offset, message in enumerate(venue.messages):
        if message[150] != "F":
            assert sum(2 * each.qty for each in out if isinstance(each, Trade)) == fills * ONE
        fills += message[32] if message[150] == "F" else 0
        decoder.read(venue.lines([message])[0].encode(), offset, (), out)


def listened(lines):
    """An audit and its decoder after these records, which come a second apart."""
    audit = new_audit(CONFIG)
    decoder = decoder_factory(CONFIG)(audit.source("topic", 0, BOTH))
    for offset, line in enumerate(lines):
        out = []
        decoder.read(line.encode(), offset, (), out)
        audit.feed(out + decoder.rest(SECOND))
        if not decoder.is_holding_back():
            audit.tick(SECOND, SECOND)
    return audit, decoder


@pytest.mark.parametrize("seed", [*range(12), 60241])
def test_a_report_that_one_session_resends_is_waited_for(seed):
    venue = Venue(Style.drawn(seed, sessions=3, resends=True), seed)
    audit, decoder = listened(venue.lines())
    audit.feed(decoder.end())
    audit.finish()
    assert (audit.drain(), audit.summary().verified_trades) == ([], venue.trades)


@pytest.mark.parametrize("seed", range(12))
def test_a_session_that_drops_without_a_word_accuses_nobody(seed):
    venue = Venue(Style.drawn(seed, sessions=3, resends=False), seed)
    messages = venue.numbered()
    half = len(messages) // 2
    rest = [message for message in messages[half:] if "C1" not in (message[49], message[56])]
    audit, decoder = listened(venue.lines(messages[:half] + rest))
    before = audit.summary()
    assert (before.divergences, decoder.is_holding_back()) == (0, True)

    audit.feed(decoder.rest(90 * SECOND))
    assert not decoder.is_holding_back()
    audit.feed(decoder.end())
    audit.finish()
    assert audit.summary().instructions > before.instructions
    assert (audit.summary().divergences, audit.summary().exit_code) == (0, 3)


def test_a_gap_is_not_waited_for_for_ever_on_a_silent_topic():
    lines = Venue(steps=40).lines()
    audit, decoder = listened(lines[:-3] + lines[-2:])
    assert decoder.is_holding_back()
    audit.feed(decoder.rest(31 * SECOND))
    assert (decoder.is_holding_back(), audit.summary().losses > 0) == (False, True)


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.name)
def test_a_stored_state_still_opens(path):
    stored = json.loads(gzip.decompress(path.read_bytes()))
    decoder = decoder_factory(CONFIG)(Source("topic", 0, BOTH))
    decoder.restore(stored["state"].encode())
    assert (
        shown(decoded(stored["rest"], first=stored["offset"], decoder=decoder)) == stored["gives"]
    )
    with pytest.raises(MonitorError, match="version 99"):
        decoder.restore(b'{"version":99}')


def test_records_that_a_producer_sends_again_count_once():
    lines = Venue().lines()
    again = shown(decoded(lines[:100] + lines[40:]))
    assert again == shown(decoded(lines))


def test_a_topic_cut_at_any_record_accuses_nobody():
    lines = Venue(Style(sides="summed", match_ids="none"), steps=30).lines()
    for end in range(len(lines)):
        audit = new_audit(CONFIG)
        audit.feed(decoded(lines[:end]))
        audit.finish(cut=True)
        assert audit.drain() == []


def test_replay_verifies_a_topic_and_finds_one_wrong_price(any_broker, capsys):
    def replay(lines):
        topic = any_broker.topic()
        any_broker.produce(topic, lines, timestamp=1_700_000_000_000)
        flags = ["--bootstrap", any_broker.bootstrap, "--topic", topic, "--venue", "fix"]
        return Result(main(["replay", "--json", *flags]), *capsys.readouterr())

    venue = Venue(Style(separator="\x01", resends=True, requests=True))
    result = replay(venue.lines())
    assert (result.code, result.summary["verified_trades"]) == (0, venue.trades)
    for fill in [message for message in venue.messages if 32 in message][:2]:
        fill[31] += 1
    lines = venue.lines()
    result = replay([*lines, "not FIX"])
    assert (result.code, result.summary["divergences"]) == (1, 1)
    (anomaly,) = result.events("anomaly")
    assert (anomaly["reason"], anomaly["where"]["offset"]) == ("malformed", len(lines))


def test_run_goes_on_from_a_checkpoint_between_the_sides_of_a_trade(any_broker, tmp_path):
    venue, topic = Venue(Style(match_ids="none"), steps=60), any_broker.topic()
    lines = venue.lines()
    cut = [at for at, line in enumerate(lines) if "|150=F|" in line][6] + 1
    flags = ["--bootstrap", any_broker.bootstrap, "--topic", topic, "--venue", "fix"]
    for part, trades in ((lines[:cut], 3), (lines[cut:], venue.trades)):
        any_broker.produce(topic, part)
        with Running(*flags, "--state", tmp_path, "--window", "200ms") as run:
            run.wait_for(lambda trades=trades, run=run: verified(run) == trades)
            assert run.stop() == 0
    assert (run.summary["verified_trades"], run.summary["divergences"]) == (venue.trades, 0)


def test_a_group_hands_over_between_the_sides_of_a_trade(kafka):
    venue, topic = Venue(Style(match_ids="none"), steps=60), kafka.topic()
    lines = venue.lines()
    cut = [at for at, line in enumerate(lines) if "|150=F|" in line][6] + 1
    flags = ["--bootstrap", kafka.bootstrap, "--topic", topic, "--venue", "fix"]
    flags += ["--group", kafka.name(), "--window", "200ms"]
    for part, trades in ((lines[:cut], 3), (lines[cut:], venue.trades)):
        kafka.produce(topic, part)
        with Running(*flags) as run:
            run.wait_for(lambda trades=trades, run=run: verified(run) == trades)
            assert run.stop() == 0
    assert (len(run.events("restored")), run.summary["divergences"]) == (1, 0)


def test_run_audits_what_it_held_once_the_sessions_have_fallen_silent(any_broker):
    venue, topic = Venue(Style(sessions=3), steps=60), any_broker.topic()
    messages = [each | {108: 1} if 108 in each else each for each in venue.numbered()]
    any_broker.produce(topic, venue.lines(messages))
    flags = ["--bootstrap", any_broker.bootstrap, "--topic", topic, "--venue", "fix"]
    with Running(*flags, "--window", "200ms") as run:
        run.wait_for(lambda: verified(run) == venue.trades)
        assert run.stop() == 0
    assert run.events("overdue") == []
