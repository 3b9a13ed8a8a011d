"""A step and its verdict in; the known book after it out. It alone writes the bounds.

Every kind of doubt widens the bounds of the orders that it can have touched, and of no others.
"""
