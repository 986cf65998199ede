"""Holding BLAS to one thread while a circuit is simulated.

NumPy and SciPy each bring a pool whose idle threads spin. Thousands of small products that
alternate between the two run up to 100 times slower than on one thread.
"""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

import scipy.linalg.blas  # noqa: F401 (its pool must be loaded to be found)
from threadpoolctl import ThreadpoolController

P = ParamSpec("P")
T = TypeVar("T")


@cache
def _pools() -> list[Any]:
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def one_thread(function: Callable[P, T]) -> Callable[P, T]:
    """As under `threadpool_limits(1)`, which takes longer than a small circuit does."""

    @wraps(function)
    def held(*arguments: P.args, **keywords: P.kwargs) -> T:
        wide = [(pool, count) for pool in _pools() if (count := pool.get_num_threads() or 1) > 1]
        for pool, _ in wide:
            pool.set_num_threads(1)
        try:
            return function(*arguments, **keywords)
        finally:
            for pool, count in wide:
                pool.set_num_threads(count)

    return held
