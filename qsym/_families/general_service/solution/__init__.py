"""The formulas and derivations of each queue, with its own distribution put into the general results."""
