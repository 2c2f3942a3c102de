"""Birth–death chains, and the M/M queues that are special cases of them.

``rates`` splits a chain's states into regions and finds the series in each; ``derivation`` writes the
argument from those; ``numbers`` starts from the same regions, and never evaluates the printed formula.
``times`` adds waiting times, busy periods and transients.

To add a named queue, give its rates in `QueueDefinition`. To add a closed form, see `rates.series`.
"""
