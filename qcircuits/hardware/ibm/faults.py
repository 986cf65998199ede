"""Telling a fault that will pass from one that will not, and riding out the first kind."""

import logging
import time
from collections.abc import Callable, Iterator
from typing import Any

from requests import RequestException
from tenacity import Retrying, retry_if_exception, stop_after_attempt, wait_exponential

ATTEMPTS = 8  # over two minutes
logger = logging.getLogger("qcircuits")


class UnansweredError(Exception):
    """IBM's client returned nothing, where asking again may bring something."""


def is_passing(error: BaseException) -> bool:
    """Whether the network or the server failed, rather than the request or a local file."""
    status = http_status(error)
    if status is not None:
        return status in (408, 429) or status >= 500
    return any(isinstance(cause, RequestException | UnansweredError) for cause in causes(error))


def http_status(error: BaseException) -> int | None:
    holders = (at for cause in causes(error) for at in (cause, getattr(cause, "response", None)))
    statuses = (getattr(holder, "status_code", None) for holder in holders)
    return next((status for status in statuses if isinstance(status, int) and status > 0), None)


def causes(error: BaseException | None) -> Iterator[BaseException]:
    """IBM's client rewraps errors, and only the innermost knows what happened."""
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


def retrying(describe: Callable[[BaseException], str]) -> Retrying:
    def announce(state: Any) -> None:
        reason = describe(state.outcome.exception())
        logger.warning("no answer from IBM (%s); retrying in %g s", reason, state.upcoming_sleep)

    return Retrying(
        retry=retry_if_exception(lambda error: isinstance(error, Exception) and is_passing(error)),
        wait=wait_exponential(max=60),
        stop=stop_after_attempt(ATTEMPTS),
        before_sleep=announce,
        sleep=time.sleep,
        reraise=True,
    )
