"""Putting the mock under urllib3, so that the client's own retries and errors are the real ones."""

import importlib
import io
import os
import socket
import sys
import time
import weakref
from contextlib import contextmanager
from ssl import SSLContext

import pytest
from qiskit_ibm_runtime.accounts import management
from urllib3 import HTTPResponse
from urllib3.connectionpool import HTTPConnectionPool
from urllib3.exceptions import ReadTimeoutError

from tests.ibm.cloud import KEY, Cloud
from tests.ibm.workloads import OPEN

URL = "https://ibm.invalid"  # a name that is reserved never to exist
ON_THE_CLOCK = "qcircuits.", "urllib3.util.retry", "ibm_cloud_sdk_core.", "qiskit_ibm_runtime."


@contextmanager
def installed(home, cloud=None, our_module="qcircuits.hardware.ibm.remote"):
    """A cloud, a made-up account for it, a home folder that holds the journal, and no sockets."""
    cloud, closers = cloud or Cloud(), []

    def respond(pool, connection, method, url, body=None, headers=None, timeout=None, **_):
        assert pool.host.endswith(".invalid")
        try:
            status, text, extra = cloud.respond(method, url, headers, body)
        except TimeoutError:
            if timeout.read_timeout is None:
                pytest.fail("this read would hang for ever")
            cloud.clock.sleep(timeout.read_timeout)
            raise ReadTimeoutError(pool, url, "no answer") from None
        extra = {"Content-Type": "application/json"} | extra
        return HTTPResponse(io.BytesIO(text.encode()), extra, status, preload_content=False)

    class Finalize(weakref.finalize):
        def __init__(self, owner, call, *arguments, **keywords):
            super().__init__(owner, call, *arguments, **keywords)
            if str(getattr(call, "__module__", "")).startswith("qcircuits."):
                closers.append(self)

    with pytest.MonkeyPatch.context() as patch:
        for owner, name in [(socket.socket, "__init__"), (socket, "getaddrinfo")]:
            patch.setattr(owner, name, lambda *_, **__: pytest.fail("sockets are blocked"))
        patch.setattr(HTTPConnectionPool, "_make_request", respond)
        patch.setattr(SSLContext, "load_verify_locations", lambda *_: None)  # slow, and unused
        patch.setattr(weakref, "finalize", Finalize)
        _make_up_an_account(patch, home)
        importlib.import_module(our_module)
        for name, module in list(sys.modules.items()):
            if name.startswith(ON_THE_CLOCK) and vars(module).get("time") is time:
                patch.setattr(module, "time", cloud.clock)
        try:
            yield cloud
        finally:
            for closer in closers:
                closer.detach()  # or a session would be closed after the mock has gone


def _make_up_an_account(patch, home):
    for name in list(os.environ):
        if name.upper().startswith(("QISKIT_IBM", "IBM_", "GLOBAL_")) or "PROXY" in name.upper():
            patch.delenv(name)
    settings = {
        "HOME": home,
        "USERPROFILE": home,
        "QLANGEVIN_JOURNAL": home / "jobs.sqlite",
        "QISKIT_IBM_TOKEN": KEY,
        "QISKIT_IBM_INSTANCE": OPEN,
        "QISKIT_IBM_URL": URL,
        "IAM_URL": URL,
        "USAGE_DATA_OPT_OUT": True,
    }
    for name, value in settings.items():
        patch.setenv(name, str(value))
    saved = home / ".qiskit" / "qiskit-ibm.json"  # the client found the real home when imported
    patch.setattr(management, "_DEFAULT_ACCOUNT_CONFIG_JSON_FILE", str(saved))
