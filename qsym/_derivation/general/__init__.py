"""Derivations for queues whose service or interarrival times have a general law."""
