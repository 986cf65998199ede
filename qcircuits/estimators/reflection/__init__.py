"""The default mean estimator, after Kothari and O'Donnell, and the gradient built on it."""
