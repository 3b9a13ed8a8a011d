"""Every kind of outcome through CSV and through a mapping, right and wrong."""

import pytest

from support.command import monitor, write_lines

INSTRUCTIONS = """type,symbol,seq,id,side,qty,price,new_id
order,X,1,a,sell,9,100,
reduce,X,2,a,,2,,
amend,X,3,a,,,100,b
order,X,4,c,buy,4,100,
reset,X,5,,,,,
"""
OUTCOMES = """type,symbol,id,side,qty,price,trade_id,cause,leaves,removed,after,bids,asks,orders
status,X,a,,,,,2,7,2,,,,
fill,X,c,buy,4,100,t,4,,,,,,
fill,X,b,sell,4,100,t,4,,,,,,
depth,X,,,,,,,,,4,[],"[[100,{left}]]",
snapshot,X,,,,,,,,,4,,,"[{{""id"":""b"",""side"":""sell"",""qty"":3,""price"":100}}]"
bust,X,,,,,t,,,,,,,
"""
MAPPING = """
[mapping.common]
symbol = "s"

[[mapping.messages]]
type = "order"
when = { e = "new" }
seq = "n"
id = "o"
side = { path = "b", values = { B = "buy", S = "sell" } }
qty = "q"
price = "p"

[[mapping.messages]]
type = "depth"
when = { e = "book" }
after = "n"
bids = "buy"
asks = "sell"
price = "px"
qty = "sz"

[[mapping.messages]]
type = "status"
when = { e = "report" }
cause = "n"
id = "o"
leaves = "left"
"""


@pytest.mark.parametrize(("left", "found"), [(3, []), (4, [["published_book"]])])
def test_csv(tmp_path, left, found):
    (tmp_path / "in.csv").write_text(INSTRUCTIONS)
    (tmp_path / "out.csv").write_text(OUTCOMES.format(left=left))
    result = monitor("check", "--json", "in.csv", "out.csv", cwd=tmp_path)
    assert [each["violates"] for each in result.events("divergence")] == found
    counts = [result.summary[key] for key in ("verified_trades", "statements", "busts", "losses")]
    assert counts == [1, 3, 1, 0]


@pytest.mark.parametrize(
    ("size", "left", "found"),
    [(5, 5, []), (6, 5, [["published_book"]]), (5, 6, [["order_status"]])],
)
def test_mapping(tmp_path, size, left, found):
    (tmp_path / "venue.toml").write_text(MAPPING)
    new = {"e": "new", "s": "X", "n": 1, "o": "a", "b": "S", "q": 5, "p": "100"}
    book = {"e": "book", "s": "X", "n": 1, "buy": [], "sell": [{"px": "100", "sz": size}]}
    write_lines(tmp_path / "in", [new])
    write_lines(tmp_path / "out", [{"e": "report", "s": "X", "n": 1, "o": "a", "left": left}, book])
    result = monitor("check", "--json", "--config", "venue.toml", "in", "out", cwd=tmp_path)
    assert [each["violates"] for each in result.events("divergence")] == found
    assert (result.summary["statements"], result.summary["losses"]) == (2, 0)
