"""Circuits in, shots out, and the ledger of what they cost."""
