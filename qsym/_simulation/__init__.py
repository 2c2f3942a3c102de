"""Simulation of customers and servers, with interval estimates. Nothing here knows a formula."""
