"""The loops of `check`, `match`, `replay` and `run`: they carry bytes from streams to an audit."""
