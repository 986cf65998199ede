from .results import Run as Run
from .sampling import sample as sample
from .targets.finite_sum import FiniteSum as FiniteSum
from .targets.gaussian import gaussian as gaussian
from .targets.regression import linear_regression as linear_regression
from .targets.regression import logistic_regression as logistic_regression
