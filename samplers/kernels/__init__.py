"""One step of a chain, given gradients and values of f. Kernels know nothing quantum."""
