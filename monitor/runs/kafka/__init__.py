"""What `run` and `replay` are made of: lanes, checkpointing, publishing and health."""
