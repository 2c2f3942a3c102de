"""Derivations of waiting times, busy periods, transients and heavy-traffic limits; `topics` plans each."""
