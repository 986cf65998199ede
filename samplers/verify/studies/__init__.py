"""The paper's exponents: measured, predicted, and as its theorems give them."""
