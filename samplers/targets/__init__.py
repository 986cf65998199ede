"""Potentials f with their declared constants, and the tables that they are read from."""
