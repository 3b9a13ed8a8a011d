"""Input files as messages, for `check`, `match` and `doctor`."""
