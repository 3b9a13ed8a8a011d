"""The audit: five stages that each own their state, and data that goes one way.

intake   puts each symbol's messages in order, drops copies and marks gaps
align    says which outcomes can be an instruction's, and when to stop waiting for more
judge    holds one such step against the paper's properties, on the known book
follow   makes the known book what it can be after the step
explain  turns a wrong step into a finding

`bounds` is the known book, which only `follow` writes. `symbol` runs the stages. Start there.
"""
