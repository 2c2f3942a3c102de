"""Derivations of waiting times, busy periods, transients and heavy-traffic limits; start at `topics`."""
