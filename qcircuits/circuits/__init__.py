"""Pure builders of gates and circuits. Qubit 0 is the least significant."""
