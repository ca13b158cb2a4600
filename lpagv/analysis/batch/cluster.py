"""A connection to a Dask cluster that outlasts the loss of its workers or its scheduler, for a while."""

import asyncio
import logging
import time
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from pathlib import Path
from typing import Any

from lpagv import progress
from lpagv.analysis.batch.case import Case, failure
from lpagv.errors import InputError, SolverError, warn
from lpagv.tables import Json

CONNECT_SECONDS = 30  # at the start, for the scheduler and then for a first worker
RETURN_SECONDS = 120  # in mid-run, for either to come back
_ANSWER_SECONDS = 5
_DASK_LOGS = ("distributed.batched", "distributed.client")
_TLS_SETTINGS = {
    "tls_ca_file": "DASK_DISTRIBUTED__COMM__TLS__CA_FILE",
    "tls_client_cert": "DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT",
    "tls_client_key": "DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY",
}


def _check_certificates(address: str, security: Any) -> None:
    if not (security.tls_ca_file and security.tls_client_cert):
        raise InputError(
            f"--scheduler {address} needs certificates. "
            f"Name their files in the environment variables {', '.join(_TLS_SETTINGS.values())}."
        )
    for setting, variable in _TLS_SETTINGS.items():
        file = getattr(security, setting)
        if file and "\n" not in file and not Path(file).is_file():  # Dask also takes the file's text
            raise InputError(f"--scheduler {address}: there is no file {file}. Correct {variable}.")


def _first_client(address: str) -> Any:
    try:
        import dask.config
        from distributed import Client, Security
    except ImportError as error:
        raise InputError(
            '--scheduler needs Dask. In a clone of lpagv, run: pip install ".[cluster]"'
        ) from error
    encrypted = address.startswith(("tls://", "wss://"))
    if encrypted and not dask.config.get("distributed.client.security-loader", None):
        _check_certificates(address, Security())
    progress.report(f"Waiting up to {CONNECT_SECONDS} s for the scheduler")
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        remedy = (
            "Check that it runs with TLS, and that one authority signed its certificate and yours."
            if encrypted
            else "Start one with: dask scheduler. If it uses TLS, begin its address with tls://"
        )
        raise InputError(f"--scheduler {address}: cannot connect ({error}). {remedy}") from error


def _without_traceback(record: logging.LogRecord) -> bool:
    """Dask logs pages of traceback for a lost connection, which would bury our one line about it."""
    return not record.exc_info


class Cluster:
    """Its futures outlive a connection: what was under way on a lost one is sent again on the next."""

    def __init__(self, address: str, solve: Callable[[Case], Json]) -> None:
        self._address, self._solve = address, solve
        self._client = _first_client(address)
        self._scheduler_id = self._client.scheduler_info().get("id")
        self._cases: dict[Future[Json], Case] = {}
        self._broken: Any = None  # the last client to lose a case
        self._awaited: str | None = None
        self._deadline = 0.0
        for name in _DASK_LOGS:
            logging.getLogger(name).addFilter(_without_traceback)

    def wait_for_threads(self) -> int:
        """How many cases the workers can solve at a time, once there is a worker."""
        progress.report(f"Waiting up to {CONNECT_SECONDS} s for a worker")
        deadline = time.monotonic() + CONNECT_SECONDS
        while not (threads := self._threads()):
            if time.monotonic() > deadline:
                raise InputError(f"--scheduler {self._address}: {self._absence(threads)}")
            time.sleep(0.1)
        return threads

    def submit(self, case: Case) -> "Future[Json]":
        future: Future[Json] = Future()
        self._cases = {other: its for other, its in self._cases.items() if not other.done()}
        self._cases[future] = case
        self._send(future)
        return future

    def watch(self) -> None:
        """Call this while no case finishes. It says what is missing, and raises once the wait is over."""
        threads = self._threads()
        if threads:
            self._awaited = None
            return
        if self._awaited is None:
            self._deadline = time.monotonic() + RETURN_SECONDS
        left = self._deadline - time.monotonic()
        if left <= 0:
            raise SolverError(
                f"Gave up on the cluster after {RETURN_SECONDS} s: {self._absence(threads)}\n"
                "Finished cases are stored. Run the same command again to solve the rest."
            )
        awaited = "the scheduler" if threads is None else "a worker"
        if awaited != self._awaited:
            until = time.strftime("%H:%M:%S", time.localtime(time.time() + left))
            warn(f"Waiting up to {left:.0f} s, until {until}, for {awaited}: {self._absence(threads)}")
        self._awaited = awaited
        progress.report(f"Waiting {left:.0f} s more for {awaited}")

    def close(self) -> None:
        self._disconnect()
        for name in _DASK_LOGS:
            logging.getLogger(name).removeFilter(_without_traceback)

    def _disconnect(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            with suppress(OSError):  # a silent scheduler does not answer a goodbye either
                client.close(timeout=_ANSWER_SECONDS)

    def _absence(self, threads: int | None) -> str:
        if threads is None:
            return f"{self._address} does not answer. If it has stopped, start it with: dask scheduler"
        return f"the cluster has no workers. Start one with: dask worker {self._address}"

    def _send(self, future: "Future[Json]") -> None:
        if self._client is not None and self._client.status == "running":
            sent = self._client.submit(self._solve, self._cases[future], pure=False)
            self._client.loop.add_callback(self._receive, self._client, future, sent)
        else:
            self._broken = self._client

    async def _receive(self, client: Any, future: "Future[Json]", sent: Any) -> None:
        """Dask's own executor would leave the future open for ever where fetching a result fails."""
        try:
            result = await sent
        except (Exception, asyncio.CancelledError) as error:
            if sent.status != "error":  # not the case's doing
                if client is self._client:
                    self._broken = client
                return
            result = failure(f"{type(error).__name__}: {error}")
        self._awaited = None  # a later loss gets its full time
        with suppress(InvalidStateError):  # answered already, just as the last connection ended
            future.set_result(result)

    def _reconnect(self) -> None:
        from distributed import Client

        self._client = Client(self._address, timeout=_ANSWER_SECONDS, set_as_default=False)
        self._scheduler_id = self._client.scheduler_info().get("id")
        for future in self._cases:
            if not future.done():
                self._send(future)

    def _threads(self) -> int | None:
        """The workers' threads, or None where the scheduler does not answer."""
        try:
            if self._client is None:
                self._reconnect()
            if self._client is self._broken or self._client.status != "running":
                self._disconnect()
                return None
            state = self._client.sync(self._client.scheduler.identity, callback_timeout=_ANSWER_SECONDS)
            if state["id"] != self._scheduler_id:  # a new scheduler, which knows none of our cases
                self._disconnect()
                return None
        except (OSError, RuntimeError):
            return None
        return sum(worker["nthreads"] for worker in state["workers"].values())
