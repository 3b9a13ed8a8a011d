"""The errors that a person can act on."""


class MonitorError(Exception):
    """Bad usage or unreadable input. The text names the place and the cause; commands exit 2."""


class MalformedError(ValueError):
    """One message cannot be read. It becomes an anomaly and the run goes on."""


class InternalError(Exception):
    """The audit could not be finished, through no fault of the input. Commands exit 4."""


class WrongGlanceError(Exception):
    """A line is not a message of the symbol that it seemed to be. No user sees it."""
