"""Names that differ only as people and spreadsheets mistype them."""

import re
import unicodedata
from collections.abc import Iterable

from monitor.auction.messages import Message
from monitor.errors import MonitorError

_UNSEEN = re.compile(r"\x1b\[[\d;]*m|[\x00-\x20\x7f\u200b-\u200f\ufeff]")
REMEDY = 'spell them alike, or if they are two symbols, set files.similar_symbols = "distinct"'


def loose(name: str) -> str:
    name = _UNSEEN.sub("", unicodedata.normalize("NFKC", name))
    return name.casefold().lstrip("0").rstrip(".")


class Twins:
    """Symbols, grouped with their other spellings."""

    def __init__(self, symbols: Iterable[str] = ()) -> None:
        self._groups: dict[str, list[str]] = {}
        self._group_of: dict[str, list[str]] = {}
        self.add(symbols)

    def add(self, symbols: Iterable[str]) -> None:
        for symbol in symbols:
            if symbol not in self._group_of:
                group = self._group_of[symbol] = self._groups.setdefault(loose(symbol), [])
                group.append(symbol)

    def of(self, symbol: str) -> str | None:
        """The first other spelling of it."""
        for other in self._group_of.get(symbol) or self._groups.get(loose(symbol), []):
            if other != symbol:
                return other
        return None


class Spellings:
    """Of the symbols in the files of one audit. Two would be two books, each missing orders."""

    def __init__(self) -> None:
        self._known: set[str] = {""}
        self._first: dict[str, tuple[str, str]] = {}

    def check(self, batch: list[Message]) -> None:
        for message in batch:
            symbol = message.symbol
            if symbol not in self._known:
                self._known.add(symbol)
                place = f"{message.source.name}: line {message.offset}"
                first, first_place = self._first.setdefault(loose(symbol), (symbol, place))
                if first != symbol:
                    raise MonitorError(
                        f"{place}: the symbol {symbol!a} clashes with {first!a} in {first_place}; "
                        + REMEDY
                    )
