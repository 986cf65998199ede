"""Binary oracles: fixed point, reversible lookups and the random variables they hold."""
