"""The engine: blocks of strain in, triggers out. It does no input or output.

A block passes through `continuity` (where does it belong in time?), `cleaning` (which samples are
usable?) and `search`, which filters it with the `fit` in force, normalises it by `calibration`,
and picks `peaks`. `tracking` decides on new fits, and the `ledger` accounts for every sample.
"""
