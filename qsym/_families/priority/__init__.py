"""Priority classes at one server, with or without preemption: Cobham's formula and its relatives.

`derivation` adds up what an arrival waits for, and tests its lines by the transforms of the waits.
"""
