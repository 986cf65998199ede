"""One step of a chain, given a gradient. Kernels know nothing quantum."""
