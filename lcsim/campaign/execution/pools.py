"""Where batches run: in this process, or as Ray tasks."""

import contextlib
import time
import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from lcsim._version import __version__
from lcsim.arrays import Ints
from lcsim.campaign.batches import Batch, Results, run_batch
from lcsim.campaign.definition.campaign import Campaign
from lcsim.campaign.execution.interrupts import Interrupts
from lcsim.campaign.execution.nodes import NodeWatch, Trouble
from lcsim.campaign.execution.worker import results_from
from lcsim.campaign.failures import RunError
from lcsim.errors import InputError

_POLL_S = 0.2
_MOST_ASKED_FOR = 4096


class Loss(NamedTuple):
    """Why a batch gave no results, and how much that counts against its trials."""

    message: str
    blame: float = 1.0


_NODE_LOST = Loss("Every node that took the trial was lost.", 0.25)
"""That is seldom the fault of a trial, but one that takes its node down must not be retried for ever."""


@dataclass
class Flight:
    """A batch that has been sent out."""

    batch: Batch
    sent: float
    doubled: bool = False
    stranded: bool = False
    """Whether a node has fallen silent since. Ray does not say where a task is, so it may be on that one."""


class Pool(Protocol):
    flights: dict[Any, Flight]

    def workers(self) -> int: ...

    def busy(self) -> int:
        """The flights that are not stranded."""

    def trouble(self) -> Trouble: ...

    def has_room(self, usable_workers: int) -> bool:
        """`usable_workers` is how many the remaining trials would be worth starting."""

    def submit(self, batch: Batch) -> None: ...

    def collect(self) -> list[tuple[Batch, Results | Loss]]:
        """Whatever has ended, after a short wait if nothing has."""


class InProcess:
    def __init__(self, campaign: Campaign, interrupts: Interrupts) -> None:
        self.flights: dict[Any, Flight] = {}
        self._campaign, self._interrupts = campaign, interrupts

    def workers(self) -> int:
        return 1

    def busy(self) -> int:
        return len(self.flights)

    def trouble(self) -> Trouble:
        return Trouble()

    def has_room(self, usable_workers: int) -> bool:
        return not self.flights

    def submit(self, batch: Batch) -> None:
        self.flights[0] = Flight(batch, time.monotonic())

    def collect(self) -> list[tuple[Batch, Results | Loss]]:
        batch = self.flights.pop(0).batch
        with self._interrupts.at_once():
            return [(batch, run_batch(self._campaign, batch))]


def _task_for(version: str) -> Callable[..., Any]:
    """A nested function travels as code, so this check runs even on a node with another lcsim, or none."""

    def lcsim_batch(*arguments: Any) -> Any:
        import importlib
        import socket

        try:
            found = importlib.import_module("lcsim").__version__

            if found == version:
                from lcsim.campaign.execution.worker import work
        except ImportError as error:
            return f"A worker on {socket.gethostname()} cannot import lcsim ({error})"
        if found != version:
            return f"A worker on {socket.gethostname()} has lcsim {found}"
        return work(*arguments)

    return lcsim_batch


class OnRay:
    """Plain tasks, not actors, so that Ray itself finds work for new nodes and replaces dead workers."""

    def __init__(
        self,
        ray: Any,
        campaign: Campaign,
        tables: Mapping[str, Ints],
        limit: int | None,
        timeout_s: float,
        *,
        may_grow: bool,
    ) -> None:
        """`limit` is the most workers to use. A Ray that lcsim did not start `may_grow`."""
        self._may_grow = may_grow
        self.flights: dict[Any, Flight] = {}
        self._ray, self._limit, self._timeout_s = ray, limit, timeout_s
        self._run_id = uuid.uuid4().hex
        # An array reaches each node once, and each of its tasks without a copy.
        self._parcel = ray.put(np.frombuffer(ray.cloudpickle.dumps((campaign, dict(tables))), np.uint8))
        # Unless tasks are spread, Ray first asks a node that holds their arguments, which may be slow or cut off.
        strategy = "SPREAD" if may_grow else "DEFAULT"
        remote = ray.remote(num_cpus=1, max_retries=0, scheduling_strategy=strategy)
        self._task = self._anywhere = remote(_task_for(__version__))
        self._nodes, self._avoided, self._stranded = NodeWatch(ray, is_cluster=may_grow), frozenset[str](), 0
        self._cores = self._nodes.cores

    def workers(self) -> int:
        return min(self._cores, self._limit or self._cores)

    def busy(self) -> int:
        return len(self.flights) - self._stranded

    def trouble(self) -> Trouble:
        return self._nodes.trouble

    def has_room(self, usable_workers: int) -> bool:
        """An autoscaler starts a core for each batch that waits, and no such demand outlives its driver.

        Where there can be none, a batch waits behind each running one, so that no worker waits for the driver.
        """
        workers = self.workers()
        if not self._may_grow:
            return self.busy() < (workers if workers < self._cores else max(2 * workers, 2))
        wanted = max(workers, min(usable_workers, _MOST_ASKED_FOR), 1)
        return self.busy() < min(wanted, self._limit or wanted)

    def submit(self, batch: Batch) -> None:
        reference = self._task.remote(self._run_id, self._parcel, tuple(batch), self._timeout_s)
        self.flights[reference] = Flight(batch, time.monotonic())

    def collect(self) -> list[tuple[Batch, Results | Loss]]:
        self._follow_the_nodes()
        if not self.flights:
            time.sleep(_POLL_S)
            return []
        ready, waiting = self._ray.wait(list(self.flights), timeout=_POLL_S)
        if ready and waiting:
            ready += self._ray.wait(waiting, num_returns=len(waiting), timeout=0)[0]
        flights = [(reference, self.flights.pop(reference)) for reference in ready]
        self._stranded -= sum(flight.stranded for _, flight in flights)
        return [(flight.batch, self._outcome(reference, flight)) for reference, flight in flights]

    def _follow_the_nodes(self) -> None:
        """Ray has a queue for each selector. In a new one, no task waits behind a request to a lost node."""
        self._nodes.update()
        self._cores, avoided = self._nodes.cores, self._nodes.avoided
        if avoided - self._avoided:
            for flight in self.flights.values():
                flight.stranded, flight.doubled = True, False
            self._stranded = len(self.flights)
        if avoided != self._avoided:
            # A name that is no node's makes the selector a new one, even if the nodes are as they once were.
            names = *sorted(avoided), uuid.uuid4().hex
            self._task = self._anywhere.options(label_selector={"ray.io/node-id": f"!in({','.join(names)})"})
            self._avoided = avoided

    def _outcome(self, reference: Any, flight: Flight) -> Results | Loss:
        errors = self._ray.exceptions
        try:
            reply = self._ray.get(reference)
        except errors.RayTaskError as error:
            return Loss(f"{type(error.cause).__name__}: {error.cause}")
        except errors.OutOfMemoryError:
            return Loss("The trial's worker ran out of memory.")
        except errors.WorkerCrashedError:
            if flight.stranded:
                return _NODE_LOST
            if time.monotonic() - flight.sent > self._timeout_s:
                return Loss(
                    f"The trial hung, or crashed late: the limit is {self._timeout_s:g} s (--trial-timeout-s)."
                )
            return Loss("The trial crashed its worker process.")
        except (errors.NodeDiedError, errors.ObjectLostError):
            return _NODE_LOST
        except errors.RayError as error:
            raise RunError(
                f"Ray cannot run trials ({type(error).__name__}): {str(error).strip().splitlines()[0].rstrip('.')}. "
                "The finished ones are saved; repeat the command to resume."
            ) from error
        if isinstance(reply, str):
            raise InputError(
                f"{reply}, and this driver has lcsim {__version__}. Install the same version on every node."
            )
        return results_from(reply)

    def cancel(self) -> None:
        """Leave nothing running on a cluster that outlives this run."""
        self._nodes.close()
        for reference in self.flights if self._nodes.has_head else ():
            with contextlib.suppress(self._ray.exceptions.RayError):
                self._ray.cancel(reference, force=True)
