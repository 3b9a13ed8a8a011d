"""What open-source engines and B3 really published. Each comes with its right answer."""

import json

import pytest

from support.command import monitor
from support.needs import outside_data

FAULTY = ("fmstephe", "slmolenaar", "limitbook", "matchingo", "shaunlwm")


def check(tmp_path, rules, *arguments):
    config = tmp_path / "rules.toml"
    config.write_text("[rules]\n" + "".join(f'{key} = "{rule}"\n' for key, rule in rules.items()))
    return monitor("check", "--json", "--config", config, *arguments)


def engine(tmp_path, name):
    about = json.loads(outside_data("engines/index.json").read_text())[name]
    files = [outside_data(f"engines/{name}.{k}.jsonl.gz") for k in ("instructions", "outcomes")]
    return about, check(tmp_path, about["rules"], *files)


@pytest.mark.parametrize("name", FAULTY)
def test_the_first_finding_is_at_the_first_wrong_step(tmp_path, name):
    about, result = engine(tmp_path, name)
    assert result.events("divergence")[0]["seq"] == min(about["first_wrong"].values())
    assert result.summary["losses"] == 0


def test_exchange_core_is_clean(tmp_path):
    _, result = engine(tmp_path, "exchange_core")
    counts = [result.summary[key] for key in ("verified_trades", "trades", "unverified_statements")]
    assert (result.code, counts) == (0, [805, 805, 0])


def test_b3_joined_at_eleven(tmp_path):
    files = [outside_data(f"b3/{kind}.jsonl.gz") for kind in ("instructions", "trades")]
    result = check(tmp_path, {"market_orders": "to_limit"}, "--partial", *files)
    assert result.code == 0
    assert result.summary["verified_trades"] >= 800
