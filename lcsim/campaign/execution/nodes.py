"""Which of a cluster's nodes still answer.

A node whose link is cut closes no socket. Ray takes up to a minute to declare it dead, and several more to fail the
tasks that it had. So the driver knocks at each node's port itself, which a kernel answers however busy its cores are.
"""

import contextlib
import logging
import selectors
import socket
import time
from collections import deque
from dataclasses import dataclass
from typing import Any, NamedTuple

from lcsim.campaign.failures import HeadLost

SILENT_AFTER_S = 4.0
"""Long enough for a lost packet to be sent again twice."""
HEAD_LOST_AFTER_S = 30.0
"""Ray ends a driver that has had no head for a minute, with no chance to save."""
_LONGEST_DOUBT_S = 60.0
_ROUND_S, _MOST_KNOCKS = 1.0, 100
"""No more than so many knocks begin in each round, or wait at one time."""
_CENSUS_EVERY_S = 2.0
_MOST_REMEMBERED = 50
"""Of the nodes that were lost."""
_HEAD = "head"
_ENDED_ON_PURPOSE = 1, 4
"""Ray's codes for a node that was shut down, and for one that its autoscaler drained as idle."""
_log = logging.getLogger("lcsim")


class Trouble(NamedTuple):
    """The names of nodes."""

    silent: tuple[str, ...] = ()
    lost: tuple[str, ...] = ()


@dataclass
class _Node:
    name: str
    address: tuple[str, int]
    cores: int = 0
    answered: float | None = None
    """None for one that never has. A driver that joins by ray:// reaches none, and must not take them for silent."""
    unanswered_since: float | None = None
    silent_until: float = 0.0
    is_silent: bool = False


def _can_be_asked(head: _Node | None, now: float) -> bool:
    """Ray would wait without end for a head that is cut off, so it must have answered at this very moment."""
    if head is None or head.answered is None:
        return True
    if head.answered == now:
        with contextlib.suppress(OSError), socket.create_connection(head.address, _ROUND_S):
            return True
    return False


class NodeWatch:
    """Call `update` several times a second. It waits for no node but the head, and for that only briefly."""

    def __init__(self, ray: Any, *, is_cluster: bool) -> None:
        self._ray, self._is_cluster = ray, is_cluster
        self._nodes: dict[str, _Node] = {}
        self._lost: deque[tuple[str, str]] = deque(maxlen=_MOST_REMEMBERED)
        self._turns: deque[str] = deque()
        self._knocks = selectors.DefaultSelector()
        self._counted = self._knocked = self._updated = time.monotonic()
        self._take_census()

    @property
    def cores(self) -> int:
        """Of the nodes that answer."""
        return sum(node.cores for node in self._nodes.values() if not node.is_silent)

    @property
    def avoided(self) -> frozenset[str]:
        """Ray's ids of the nodes to which nothing may be sent."""
        silent = (key for key, node in self._nodes.items() if node.is_silent and key != _HEAD)
        return frozenset([*silent, *(key for key, _ in self._lost)])

    @property
    def trouble(self) -> Trouble:
        silent = dict.fromkeys(node.name for node in self._nodes.values() if node.is_silent)
        return Trouble(tuple(silent), tuple(name for _, name in self._lost))

    @property
    def has_head(self) -> bool:
        return _HEAD not in self._nodes or not self._nodes[_HEAD].is_silent

    def update(self) -> None:
        now, head = time.monotonic(), self._nodes.get(_HEAD)
        was_held_up, self._updated = now - self._updated > _ROUND_S, now
        self._listen(now)
        for node in self._nodes.values():
            if was_held_up and node.unanswered_since is not None and not node.is_silent:
                node.unanswered_since = now  # the wait was this process's own
            self._judge(node, now)
        if head and head.is_silent and now - (head.unanswered_since or now) > HEAD_LOST_AFTER_S:
            raise HeadLost(
                f"Ray's head, {head.name}, has not answered for {HEAD_LOST_AFTER_S:.0f} s. The finished trials are "
                "saved. Once a cluster is up, repeat the command in a new process to resume."
            )
        if now - self._counted > _CENSUS_EVERY_S and _can_be_asked(head, now):
            self._take_census()
        if self._is_cluster and now - self._knocked > _ROUND_S:
            self._knock(now)

    def close(self) -> None:
        for knock in list(self._knocks.get_map().values()):
            self._end(knock)
        self._knocks.close()

    def _take_census(self) -> None:
        self._counted = time.monotonic()
        for facts in self._ray.nodes():
            key, host = facts["NodeID"], facts["NodeManagerAddress"]
            if facts["Alive"]:
                if key not in self._nodes:
                    name = facts.get("NodeManagerHostname") or host
                    self._watch(key, _Node(name[:40], (host, facts["NodeManagerPort"])))
                self._nodes[key].cores = int(facts["Resources"].get("CPU", 0))
            elif (node := self._nodes.pop(key, None)) and (
                node.is_silent or facts.get("DeathReason") not in _ENDED_ON_PURPOSE
            ):
                self._lost.append((key, node.name))
                _log.warning(f"Node {node.name} is given up. Its trials go to the others.")
        if self._is_cluster and _HEAD not in self._nodes:
            host, _, port = self._ray.get_runtime_context().gcs_address.rpartition(":")
            name = next((node.name for node in self._nodes.values() if node.address[0] == host), host)
            self._watch(_HEAD, _Node(name, (host.strip("[]"), int(port))))

    def _watch(self, key: str, node: _Node) -> None:
        self._nodes[key] = node
        if key != _HEAD:
            self._turns.append(key)

    def _knock(self, now: float) -> None:
        """At the head, and at as many nodes as there is room for, each in its turn."""
        self._knocked, keys = now, [_HEAD]
        for _ in range(min(len(self._turns), _MOST_KNOCKS - len(self._knocks.get_map()))):
            if (key := self._turns.popleft()) in self._nodes:
                self._turns.append(key)
                keys.append(key)
        for node in map(self._nodes.__getitem__, keys):
            node.unanswered_since = node.unanswered_since or now
            knock = socket.socket(socket.AF_INET6 if ":" in node.address[0] else socket.AF_INET)
            knock.setblocking(False)
            try:
                knock.connect(node.address)
            except BlockingIOError:
                pass
            except OSError:
                knock.close()
                continue
            self._knocks.register(knock, selectors.EVENT_WRITE, (node, now))

    def _listen(self, now: float) -> None:
        for knock, _ in self._knocks.select(0) if self._knocks.get_map() else ():
            assert isinstance(knock.fileobj, socket.socket)
            if not knock.fileobj.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
                knock.data[0].answered, knock.data[0].unanswered_since = now, None
            self._end(knock)
        for knock in list(self._knocks.get_map().values()):
            if now - knock.data[1] > SILENT_AFTER_S:
                self._end(knock)

    def _end(self, knock: selectors.SelectorKey) -> None:
        assert isinstance(knock.fileobj, socket.socket)
        self._knocks.unregister(knock.fileobj)
        knock.fileobj.close()

    def _judge(self, node: _Node, now: float) -> None:
        unanswered_s = now - (node.unanswered_since or now)
        if node.answered is not None and unanswered_s > SILENT_AFTER_S:
            # TCP doubles its waits, so Ray's own connections may stay stuck for as long again.
            node.silent_until = now + min(unanswered_s, _LONGEST_DOUBT_S)
        is_silent = now < node.silent_until
        if is_silent != node.is_silent and node.cores:
            _log.warning(
                f"Node {node.name} {'is silent, so it gets no more trials' if is_silent else 'answers again'}."
            )
        node.is_silent = is_silent
