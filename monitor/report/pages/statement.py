"""What the exchange said of its book, beside what the book was."""

from decimal import Decimal

from monitor.audit.findings import Native
from monitor.report.pages.markup import Html, section, table, tag
from monitor.report.text import describe

_NONE = "\N{EN DASH}"
_COLUMNS = ["Side", "Price.number", "Published.number", "Ours.number"]


def beside_ours(statement: Native, ours: Native | None) -> Html:
    if statement["type"] == "depth" and ours is not None:
        rows = [*reversed(_levels("ask", statement, ours)), *_levels("bid", statement, ours)]
        note = "Displayed size at each price. Ours leaves out any order that is uncertain."
        return section("The published depth", table(_COLUMNS, rows), tag("p.note", note))
    if statement["type"] == "snapshot":
        orders = [("", [describe(order)]) for order in statement["orders"]]
        listed = table(["Orders, oldest first.wide"], orders)
        return section("The published snapshot", listed if orders else tag("p.note", "No orders."))
    return section("What the exchange said", tag("pre", describe(statement)))


def _levels(side: str, theirs: Native, ours: Native) -> list[tuple[str, list[str]]]:
    published, known = dict(theirs[f"{side}s"]), dict(ours[f"{side}s"])
    rows = []
    for price in sorted(published | known, key=Decimal, reverse=side == "bid"):
        said, had = published.get(price, _NONE), known.get(price, _NONE)
        is_right = said == had or (said is None and price in known)
        kind = "" if is_right else "missed" if price not in published else "wrong"
        rows.append((kind, [side, price, said or "not published", had]))
    return rows
