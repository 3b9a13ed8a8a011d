"""Decoded messages in; each symbol's instructions and outcomes out, in order, with gaps marked.

It alone knows about partitions, `seq` and redelivery. It drops only what it knows to be a copy.
"""
