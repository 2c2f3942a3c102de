"""Derivations for networks of queues: traffic equations, product forms and mean value analysis."""
