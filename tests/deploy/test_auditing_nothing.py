"""Every way of auditing nothing raises a shipped alert: real monitors under a real Prometheus.

The rules are the shipped ones, with each of their spans of time cut to a thirtieth, and each
limit in seconds to a tenth.
"""

import json
import re
import subprocess
import urllib.request
from contextlib import ExitStack
from itertools import count

import pytest
import yaml

from support.apache import free_ports
from support.needs import ROOT
from support.operations import tool
from support.traffic import Venue, crosses
from support.waiting import until

DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))
FASTER = 30
SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400}
EXPECTED = {
    "healthy": set(),
    "dead": {"Down"},
    "topic missing": {"Stalled"},
    "mapping matches nothing": {"Stalled"},
    "open transaction": {"Stalled"},
    "instruction feed dead": {"MessagesWaiting"},
    "trade feed dead": {"TradesSilent", "MessagesWaiting"},
    "topics empty": {"NoInstructions"},
    "only redeliveries": {"NoInstructions"},
    "all unreadable": {"UnreadableInput"},
}


def hurried_rules():
    def span(found):
        return f"{int(found[1]) * SECONDS[found[2]] * 1000 // FASTER}ms"

    text = (ROOT / "deploy/prometheus/alerts.yml").read_text()
    text = re.sub(r"\b(\d+)([smhd])\b", span, text)
    return re.sub(r"(?<=_seconds > )\d+", lambda found: str(int(found[0]) // 10), text)


def start_prometheus(stack, folder, targets):
    """Each monitor is a job of its own, as each venue's would be."""
    configs = [{"targets": [at], "labels": {"job": name}} for name, at in targets.items()]
    config = {
        "global": {"scrape_interval": "1s", "evaluation_interval": "1s"},
        "rule_files": ["alerts.yml"],
        "scrape_configs": [{"job_name": "monitors", "static_configs": configs}],
    }
    rules = hurried_rules().replace('job="exchange-monitor"', 'job=~".+"')
    (folder / "alerts.yml").write_text(rules)
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    address = f"127.0.0.1:{free_ports(1)[0]}"
    log = stack.enter_context((folder / "prometheus.log").open("w"))
    command = [tool("prometheus"), "--config.file=prometheus.yml", "--storage.tsdb.path=data"]
    process = subprocess.Popen(
        [*command, f"--web.listen-address={address}"], cwd=folder, stderr=log
    )
    stack.callback(process.wait)
    stack.callback(process.kill)
    return address


def firing(prometheus):
    try:
        with DIRECT.open(f"http://{prometheus}/api/v1/alerts", timeout=30) as response:
            alerts = json.load(response)["data"]["alerts"]
    except OSError:
        return []
    # Before the first scrape, ExchangeMonitorAbsent fires with no job.
    labels = (a["labels"] for a in alerts if a["state"] == "firing" and "job" in a["labels"])
    return [(each["job"], each["alertname"].removeprefix("ExchangeMonitor")) for each in labels]


@pytest.mark.slow
def test_each_way_fires_and_a_healthy_monitor_does_not(kafka, tmp_path):
    patience = {"audit": {"window": "500ms", "give_up": "5s"}, "kafka": {"timeout": "5s"}}
    venues = {name: Venue(kafka, tmp_path, **patience) for name in EXPECTED}
    venues["topic missing"].trades = kafka.name()
    venues["mapping matches nothing"].publish(*crosses([0]))
    venues["trade feed dead"].publish(crosses([0])[0])
    venues["all unreadable"].publish([b"\xff"], [b"\xff"])
    stuck, producer = kafka.producer(transactional_id=kafka.name()), kafka.producer()
    stuck.init_transactions()
    stuck.begin_transaction()
    venues["open transaction"].publish(*crosses([0]), producer=stuck)
    fired, numbers = {name: set() for name in EXPECTED}, count()

    with ExitStack() as stack:
        runs = {}
        for name, venue in venues.items():
            flags = ["--venue", "gitbitex-new"] if name == "mapping matches nothing" else []
            run = runs[name] = stack.enter_context(venue.run(*flags))
            run.wait_for(lambda: run.events("started"))  # noqa: B023
        runs["dead"].stop()
        prometheus = start_prometheus(stack, tmp_path, {n: run.address for n, run in runs.items()})

        def all_have_fired():
            instructions, trades = crosses([next(numbers)])
            venues["healthy"].publish(instructions, trades, producer=producer)
            venues["instruction feed dead"].publish(trades=trades, producer=producer)
            venues["only redeliveries"].publish(*crosses([0]), producer=producer)
            for job, alert in firing(prometheus):
                fired[job].add(alert)
            return all(fired[name] >= alerts for name, alerts in EXPECTED.items())

        until(all_have_fired, 90, lambda: f"{fired}\n{(tmp_path / 'prometheus.log').read_text()}")
        assert fired["healthy"] == set()
        assert not [name for name in EXPECTED if "Divergence" in fired[name]]
