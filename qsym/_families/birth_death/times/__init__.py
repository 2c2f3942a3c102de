"""A chain in time: waiting and sojourn times, busy periods, transients and heavy-traffic limits.

`laws` builds each distribution from closed forms (``derivation``) and from numbers (`stays`).
To add a discipline, give its chain in `tagged_customer` and its argument in `derivation.topics`.
"""
