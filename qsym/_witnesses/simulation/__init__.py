"""Discrete-event simulation, with confidence intervals by the method of batch means.

`run` is the entry point. To simulate a new kind of system, describe it in a dataclass, subclass
`Facility` (one queue) or `Lines` (several), and register the pair with `process.launch`.
"""
