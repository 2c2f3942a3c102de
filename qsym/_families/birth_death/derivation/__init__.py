"""The derivation of a chain's steady state, from its rates to its measures.

Each topic is written by one function; to add a topic, add its function to `topics`.
"""
