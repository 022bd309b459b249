"""Schedulers: the queues that share a multiplexer's buffer, and which of them sends next."""

from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from netsim.settings import Settings
from netsim.traffic.source import Name

_CLASSES = ("high", "low")


class Queues(NamedTuple):
    """A scheduler applied to the flows of a network."""

    queue_of: list[tuple[int, int]]
    """For each flow, the queue of its CLP=0 cells and that of its CLP=1 cells."""
    weights: list[int]
    """For each queue, the cells that it may send in its turn."""
    strict: bool = False
    """Instead of taking turns, the first queue with a cell sends."""
    limit: int | None = None


class Fifo(Settings):
    """One queue: first in, first out."""

    kind: Literal["fifo"] = "fifo"

    @property
    def flows_named(self) -> Sequence[str]:
        return ()

    def queues(self, flows: Sequence[str]) -> Queues:
        return Queues([(0, 0)] * len(flows), [1])


class _SeveralQueues(Settings):
    by: Literal["clp", "flow"] = "clp"
    """What has a queue: each class (`high` and `low`), or each flow with all its copies."""
    limit: int | None = Field(default=None, ge=1)
    """The most cells that may wait in one queue. By default, one may fill the whole buffer."""

    @property
    def _named(self) -> Sequence[str]:
        raise NotImplementedError

    @property
    def flows_named(self) -> Sequence[str]:
        return self._named if self.by == "flow" else ()

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        if len(set(self._named)) < len(self._named):
            raise ValueError("order names a queue twice; keep one place for each")
        if self.by == "clp" and (strangers := set(self._named) - set(_CLASSES)):
            raise ValueError(
                f"{min(strangers)!r} is not a class; write high or low, or set by: flow"
            )
        return self

    def _queue_of(self, flows: Sequence[str], names: Sequence[str]) -> list[tuple[int, int]]:
        """Queues are numbered as in ``names``, and whatever it leaves out shares one more."""
        pairs = [_CLASSES if self.by == "clp" else (flow, flow) for flow in flows]
        queue = {name: index for index, name in enumerate(names)}
        return [(queue.get(high, len(names)), queue.get(low, len(names))) for high, low in pairs]


class StrictPriority(_SeveralQueues):
    """A queue sends only while those before it are empty. No cell is interrupted."""

    kind: Literal["priority"] = "priority"
    order: tuple[Name, ...] = ()
    """The most urgent first; the rest share a last queue. By default, `high` or `video` leads."""

    @property
    def _named(self) -> Sequence[str]:
        return self.order or (("high",) if self.by == "clp" else ("video",))

    def queues(self, flows: Sequence[str]) -> Queues:
        weights = [1] * (len(self._named) + 1)
        return Queues(self._queue_of(flows, self._named), weights, True, self.limit)


class WeightedRoundRobin(_SeveralQueues):
    """Queues take turns in order of name. A turn ends when a queue is found empty."""

    kind: Literal["wrr"] = "wrr"
    weights: dict[Name, Annotated[int, Field(ge=1, le=10**6)]] = {}  # noqa: RUF012 (it is copied)
    """The cells that each class or flow may send in its turn: 1 for those left out."""

    def __hash__(self) -> int:
        return hash((self.by, self.limit, frozenset(self.weights.items())))

    @property
    def _named(self) -> Sequence[str]:
        return tuple(self.weights)

    def queues(self, flows: Sequence[str]) -> Queues:
        names = sorted(_CLASSES if self.by == "clp" else set(flows))
        weights = [self.weights.get(name, 1) for name in names]
        return Queues(self._queue_of(flows, names), weights, False, self.limit)


Scheduler = Annotated[Fifo | StrictPriority | WeightedRoundRobin, Field(discriminator="kind")]
