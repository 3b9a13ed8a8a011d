"""A dict that is quick for many ids."""

from typing import Any


def table_of_ids() -> dict[Any, Any]:
    """CPython's keeps hashes once it has had a key that is not text, and then reads fewer keys."""
    table = {0: 0}
    del table[0]
    return table
