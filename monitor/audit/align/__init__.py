"""Two sequences in; steps out. It alone knows about clocks, `cause`, `ts` and look-ahead.

A reading is a guess until the judge accepts it, and a fault is one only if no reading is lawful.
So `readings` and `past` offer every way to line the streams up, and only then does `blame` use
timestamps to choose the step to name.
"""
