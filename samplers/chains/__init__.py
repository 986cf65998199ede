"""The registry of samplers, their configuration, and the one loop that runs them."""
