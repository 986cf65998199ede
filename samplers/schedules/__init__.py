"""Step sizes, lengths and gradient accuracies: sized to run, or as the theorems ask."""
