import re
import subprocess
from unittest.mock import Mock

import pytest
from msgspec import structs
from prometheus_client.parser import text_string_to_metric_families

from monitor.report.metric_names import METRICS, PREFIX
from monitor.report.metrics import Exporter
from monitor.report.status import FindingTimes
from monitor.report.text import printable
from monitor.report.view import look
from support.evidence import NASTY, order, queue_jump, watched
from support.needs import ROOT
from support.operations import tool
from support.running import Running, topics


def scrape(exporter, status, recent):
    """Values by name and labels, the latter in the order of the list of metrics."""
    text = exporter.render(look(status, recent)).decode()
    samples = [
        ((name, *(sample.labels[label] for label in METRICS[name].labels)), sample.value)
        for family in text_string_to_metric_families(text)
        for sample in family.samples
        if (name := sample.name.removeprefix(PREFIX)) != sample.name
    ]
    assert len(dict(samples)) == len(samples), "a series appears twice"
    return dict(samples)


def resting(*symbols):
    return [order("a", "buy", 1, 1, symbol) for symbol in symbols], []


def labels(values, name):
    return {key[1] for key in values if key[0] == name}


def test_the_audit_and_the_status_are_exported():
    status, recent = watched(queue_jump(), ([b"{"], []))
    status.lag["orders", 3] = 42
    status.checkpoint_failing = True
    values = scrape(Exporter(10), status, recent)
    assert {key[0] for key in values} == set(METRICS)
    wanted = {
        ("instructions_total", "ACME"): 7,
        ("trades_total", "ACME", "verified"): 1,
        ("trades_total", "ACME", "divergent"): 1,
        ("divergences_total", "ACME", "price_time_priority"): 1,
        ("divergences_total", "ACME", "conservation"): 0,
        ("last_divergence_timestamp_seconds", "ACME"): status.found.divergences["ACME"],
        ("anomalies_total", "malformed"): 1,
        ("anomalies_total", "sequence_gap"): 0,
        ("overdue_matchings", "ACME"): 0,
        ("resident_orders", "ACME", "bid"): 1,
        ("consumer_lag_records", "orders", "3"): 42,
        ("ready",): 1,
        ("checkpoint_failing",): 1,
    }
    assert {key: values[key] for key in wanted} == wanted


def test_past_the_limit_symbols_are_summed_but_a_divergence_is_still_named():
    status, recent = watched(resting(*"ABCDEFGH"), queue_jump("LATE"))
    values = scrape(Exporter(3), status, recent)
    assert labels(values, "instructions_total") == {"A", "B", "C", "(other)"}
    assert values["instructions_total", "(other)"] == 5 + 7
    assert values["unlabelled_symbols",] == 6
    assert values["divergences_total", "LATE", "price_time_priority"] == 1
    assert labels(values, "last_divergence_timestamp_seconds") == {"LATE"}


def test_divergences_in_every_symbol_are_bounded_and_counted_exactly():
    values = scrape(Exporter(3), *watched(*(queue_jump(f"S{n}") for n in range(40))))
    assert len(labels(values, "divergences_total")) == 3 + 3 + 1
    assert sum(value for key, value in values.items() if key[0] == "divergences_total") == 40
    assert labels(values, "last_divergence_timestamp_seconds") == {"S37", "S38", "S39"}


def test_a_symbol_keeps_its_label_until_it_moves_to_another_replica():
    exporter = Exporter(2)
    status, recent = watched(resting("A", "B"), resting("C", "D"))
    first, second = status.audits
    for audits, wanted in (
        ([second], {"C", "D"}),
        ([first, second], {"C", "D", "(other)"}),
        ([first], {"A", "B"}),
    ):
        status.audits = audits
        assert labels(scrape(exporter, status, recent), "instructions_total") == wanted


def test_a_symbol_in_two_audits_is_one_series():
    values = scrape(Exporter(5), *watched(resting("ACME"), queue_jump()))
    assert values["instructions_total", "ACME"] == 1 + 7
    assert values["resident_orders", "ACME", "bid"] == 1


def test_restoring_keeps_the_later_time():
    times = FindingTimes({"A": 5.0, "B": 1.0}, {})
    times.restore(FindingTimes({"A": 2.0, "B": 3.0}, {"malformed": 4.0}))
    assert times == FindingTimes({"A": 5.0, "B": 3.0}, {"malformed": 4.0})


@pytest.mark.parametrize("keeps_state", [False, True])
def test_what_the_alert_needs_is_there_after_a_kill_just_after_a_divergence(
    any_broker, tmp_path, keeps_state
):
    names = any_broker.topic(), any_broker.topic()
    for name, messages in zip(names, queue_jump(), strict=True):
        any_broker.produce(name, messages)
    flags = [*topics(any_broker, *names), "--window", "100ms"]
    flags += ["--state", tmp_path] if keeps_state else []
    with Running(*flags) as killed:
        killed.wait_for(lambda: killed.events("divergence"))
    with Running(*flags) as run:
        run.wait_for(lambda: run.metric("last_divergence_timestamp_seconds", symbol="ACME"))
        assert run.metric("divergences_total", symbol="ACME") == 1
        assert run.get("/latest?symbol=ACME")[1].count(killed.events("divergence")[0]["id"]) > 0


def test_promtool_accepts_the_output_whatever_a_symbol_holds():
    status, recent = watched(queue_jump(NASTY))
    status.found.divergences["\ud800"] = 1.0
    assert scrape(Exporter(5), status, recent)["instructions_total", printable(NASTY)] == 7
    text = Exporter(5).render(look(status, recent))
    done = subprocess.run([tool("promtool"), "check", "metrics"], input=text, capture_output=True)
    assert done.returncode == 0, done.stderr


def test_the_docs_list_exactly_these_metrics():
    rows = re.findall(r"^\| `(\w+)(?:\{(.*?)\})?` \|", (ROOT / "docs/metrics.md").read_text(), re.M)
    documented = {name: names for name, names in rows if name.startswith(PREFIX)}
    assert documented == {PREFIX + name: ",".join(each.labels) for name, each in METRICS.items()}


def test_rejects_and_conditional_trades_are_summed_over_a_groups_audits():
    status, recent = watched(resting("ACME"), resting("ACME"))
    for count, audit in enumerate(status.audits, 1):
        (own,) = audit.statuses()
        counted = structs.replace(own, rejects=count, conditional_trades=10 * count)
        status.audits[count - 1] = Mock(statuses=Mock(return_value=[counted]), anomalies={})
    values = scrape(Exporter(10), status, recent)
    assert (values["rejects_total", "ACME"], values["conditional_trades_total", "ACME"]) == (3, 30)
