"""A step and the known book in; verified, unverified, or the broken properties out.

It alone knows the paper. Conservation and limits are checked against the most that an order can
be, always. Priority and spread are checked against the least: only a firm order can be passed
over. Where every order in reach is firm, that is the same as equality with the shadow's matching.
The judge leaves the book as it found it.
"""
