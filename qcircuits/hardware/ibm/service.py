"""IBM's service: the account, devices, and reads that ride out a passing fault.

Some of what is needed here is private to IBM's client, which is why its version is pinned.
"""

import json
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any, TypeVar

import qiskit_ibm_runtime
from qiskit.providers import BackendV2, QiskitBackendNotFoundError
from qiskit_ibm_runtime.accounts.exceptions import AccountNotFoundError, AccountsError
from qiskit_ibm_runtime.exceptions import IBMInputValueError

from qcircuits.hardware.errors import JobError
from qcircuits.hardware.ibm.faults import UnansweredError, is_passing, retrying

T = TypeVar("T")

LEAST_BUSY = "least-busy"
CONNECT_SECONDS, READ_SECONDS = 5, 120  # a read is given up after this long without a byte
FREE = "free", "trial"
ACCOUNT_HELP = (
    "Create an API key at https://quantum.cloud.ibm.com, then either set QISKIT_IBM_TOKEN and "
    "QISKIT_IBM_INSTANCE, or save it once in Python: from qiskit_ibm_runtime import "
    'QiskitRuntimeService; QiskitRuntimeService.save_account(token="<API key>", '
    'instance="<CRN>", set_as_default=True, overwrite=True). fake:kingston needs no account'
)


class NoDeviceError(ValueError):
    """The account does not offer the device."""


class _Client(qiskit_ibm_runtime.QiskitRuntimeService):  # type: ignore[misc]
    """IBM's client sets no limit on a read, and makes some while it starts."""

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__(name, _impatient(value) if name == "_active_api_client" else value)


def _impatient(api: Any) -> Any:
    """Below the session's own default, which some calls set aside."""
    session = api._session

    def send(request: Any, **settings: Any) -> Any:
        settings["timeout"] = CONNECT_SECONDS, READ_SECONDS
        return type(session).send(session, request, **settings)

    session.send = send
    return api


class Service:
    """The account that Qiskit has saved or finds in the environment, connected when first used."""

    def __init__(self, client: Any = None) -> None:
        if client is not None:
            self.client = client
            for api in client._get_api_clients().values():
                _impatient(api)

    @cached_property
    def client(self) -> Any:
        # IBM's messages about an account can quote its token, so none of them is passed on.
        try:
            return retrying(self.describe)(_Client)
        except AccountNotFoundError:
            raise ValueError(f"no IBM Quantum account was found. {ACCOUNT_HELP}") from None
        except Exception as error:
            if is_passing(error):
                raise JobError("cannot reach IBM; check the network, and run again") from None
            if isinstance(error, OSError | json.JSONDecodeError):
                reason = error if isinstance(error, OSError) else "it is not JSON"
                raise ValueError(
                    f"IBM's client cannot use its file ~/.qiskit/qiskit-ibm.json ({reason}); "
                    "repair it, or set QISKIT_IBM_TOKEN and QISKIT_IBM_INSTANCE, which need no file"
                ) from None
            what = "key" if isinstance(error, AccountsError) else "key or instance"
            raise ValueError(
                f"the IBM Quantum account's {what} was not accepted ({type(error).__name__}). "
                f"{ACCOUNT_HELP}"
            ) from None

    def api(self, instance: str | None) -> Any:
        """The client's calls for one instance, which becomes the active one."""
        if instance is not None:
            self.client._get_or_create_cloud_client(instance)
        return _impatient(self.client._get_api_client())

    def device(self, name: str, fractional: bool = False) -> BackendV2:
        _ = self.client
        name = name if name == LEAST_BUSY or "_" in name else f"ibm_{name}"
        found = self.read(f"look up {name}", lambda: self._find(name, fractional))
        if isinstance(found, str):
            raise NoDeviceError(found)
        return found

    def quota(self, instance: str | None) -> float | None:
        """The QPU seconds that the instance has left, or None if it has no limit in seconds.

        An allocation is no limit: it only sets the instance's priority.
        """
        usage = self.read("read the instance's usage", self.api(instance).cloud_usage)
        if usage.get("usage_limit_reached"):
            return 0.0
        limit = usage.get("usage_limit_seconds")
        return max(0.0, limit - usage.get("usage_consumed_seconds", 0)) if limit else None

    def plan(self, instance: str | None) -> str:
        """The instance's name and plan, in words."""
        for each in self.read("list the instances", self.client.instances):
            if each["crn"] == instance:
                price = "free" if each["pricing_type"] in FREE else "NOT free"
                name, plan = each["name"], each["plan"]
                return f"the instance {name!r}, on the {plan} plan, which is {price}"
        return f"the instance {instance}"

    def read(self, purpose: str, call: Callable[[], T]) -> T:
        """The result of a call that is safe to repeat."""
        try:
            return retrying(self.describe)(call)
        except JobError:
            raise
        except Exception as error:
            raise JobError(
                f"could not {purpose}: {self.describe(error)}. Nothing is lost: run again with "
                "the same seed to go on"
            ) from None

    def describe(self, error: BaseException) -> str:
        """An error's text, without the token."""
        if "client" not in vars(self):
            return type(error).__name__
        text = str(getattr(error, "message", None) or error) or type(error).__name__
        account = self.client.active_account() or {}
        for token in filter(None, (account.get("token"), os.environ.get("QISKIT_IBM_TOKEN"))):
            text = text.replace(token, "***")
        return text.rstrip(". ")

    def _find(self, name: str, fractional: bool) -> BackendV2 | str:
        """The device, or why there is none. The client would hide a fault as a missing device."""
        offers = self._offers()
        offered = [device for devices in offers for device in devices]
        wanted = [device for device in offered if device["name"] == name]
        offered = [device for device in offered if device.get("class") != "mock"]
        if name == LEAST_BUSY:
            # Only the first instance's: a shorter queue must not bring in a plan that charges.
            first = next(([d for d in some if d in offered] for some in offers if some), [])
            online = [device for device in first if device["status"]["name"] == "online"]
            wanted = sorted(online, key=lambda device: device["queue_length"])
        if not wanted:
            is_any = name == LEAST_BUSY
            lacking = "device online in its first instance" if is_any else f"device {name!r}"
            names = dict.fromkeys(f"ibm:{d['name'].removeprefix('ibm_')}" for d in offered)
            return f"this IBM account has no {lacking}; it offers {', '.join(names) or 'none'}"
        for device in wanted:
            try:
                with suppress(IBMInputValueError):  # it has no fractional gates
                    return self.client.backend(device["name"], use_fractional_gates=fractional)
            except QiskitBackendNotFoundError:
                raise UnansweredError(f"{device['name']} is listed, but did not load") from None
        return f"ibm:{name.removeprefix('ibm_')} has no fractional gates; leave that option out"

    def _offers(self) -> list[list[dict[str, Any]]]:
        """The devices of the account's instance. If it names none, of each, free ones first.

        The client keeps an empty list for an instance that did not answer, and would go on to a
        paid one. So its lists are renewed.
        """
        if not (groups := self.client._backend_instance_groups):
            return [self.api(self.client._account.instance).list_backends(True)]
        offers = []
        for group in groups:
            try:
                devices = self.api(group["crn"]).list_backends(True)
            except Exception as error:
                if is_passing(error):
                    raise
                devices = []
            group["backends"] = [(d["name"], d.get("class") == "mock") for d in devices]
            offers.append(devices)
        return offers
