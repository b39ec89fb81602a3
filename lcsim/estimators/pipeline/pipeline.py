"""The stages of every inversion, and their order. docs/architecture.md has the picture."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Generic, Self, TypeVar

Starts = TypeVar("Starts")
Pool = TypeVar("Pool")
Answer = TypeVar("Answer")


class Pipeline(ABC, Generic[Starts, Pool, Answer]):
    """passes → propose → grow → twins → link → polish → weigh → verdict

    A subclass is a brightness model. It holds the passes and the polished fits, and supplies the stages. The
    proposals are a function, which sends starts down the stages until it has tried enough of them.
    """

    def run(self, propose: Callable[[Self], bool]) -> Answer:
        """The weighted answer. `propose` returns False if it gave up before its own stopping rule held."""
        return self.weigh(propose(self))

    def explore(self, starts: Starts) -> Pool:
        """The quick half, for a crowd of starts."""
        return self.with_twins(self.grow(starts))

    def finish(self, pool: Pool) -> None:
        """The slow half, for the few that are promising."""
        self.polish(self.link(pool))

    @abstractmethod
    def grow(self, starts: Starts) -> Pool:
        """Fit the starts coarsely to a part of the data, and keep the best."""

    @abstractmethod
    def with_twins(self, pool: Pool) -> Pool:
        """Add the other motions that give nearly the same curve."""

    @abstractmethod
    def link(self, pool: Pool) -> Pool:
        """Carry the fits to the passes that they have not seen."""

    @abstractmethod
    def polish(self, pool: Pool) -> None:
        """Fit them in full, and keep the results."""

    @abstractmethod
    def weigh(self, has_converged: bool) -> Answer:
        """Give the polished fits their weights and regions, or say why none will do."""
