"""Regression data from tables as people save them: bytes, text, cells, then numbers."""

from samplers.tables.conversion import Dataset
from samplers.tables.dataset import read_dataset

__all__ = ["Dataset", "read_dataset"]
