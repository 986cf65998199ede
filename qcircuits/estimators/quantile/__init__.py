"""The paper's mean estimator, over its truncated-quantile phase oracle."""
