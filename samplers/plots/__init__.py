"""A run's figure, and the true density that it is held against."""
