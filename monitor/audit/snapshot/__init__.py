"""The audit's whole state as versioned JSON chunks, small enough to pause between.

Each chunk is a list of parts ``[kind, symbol, content]``. A value's meaning never changes within a
format: add a field, with the constructor's value as its default, or raise `FORMAT` and migrate.
"""

from monitor.audit.snapshot.chunks import FORMAT, Loader, dump

__all__ = ["FORMAT", "Loader", "dump"]
