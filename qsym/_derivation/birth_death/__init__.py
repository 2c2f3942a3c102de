"""The derivation of a birth–death chain, from its rates to its measures."""
