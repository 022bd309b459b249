"""The description of a network: hops in a row, and how to run them."""

from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from netsim.hops.hop import Hop
from netsim.rare.settings import Rare
from netsim.settings import Settings
from netsim.traffic.contract import Contract
from netsim.traffic.source import MAX_CHANNELS, Name, Source, time_or
from netsim.units import MAX_TIME_PS, Time, format_time

MAX_HOPS = 64
MAX_SOURCES = 200
TOO_SLOW = (
    f"crossing the full buffers would take over {format_time(MAX_TIME_PS)}; "
    "raise the hops' rates or shrink their buffers"
)


class CrossTraffic(NamedTuple):
    """A source, with its name and its place in the network."""

    name: str
    source: Source
    enter: int
    leave: int
    key: str
    """Where its settings stand, for messages."""


class Network(Settings):
    """A path of hops."""

    engine: Literal["batch", "cell"] = "batch"
    """`batch` is compiled; `cell` makes every cell a SimPy event. They give the same results."""
    playout: Annotated[int | None, *time_or("none")] = Field(default="none", validate_default=True)
    """A measured flow's cell counts as lost if it arrives later than this after its capture."""
    duration: Annotated[Time, Field(gt=0)] | None = None
    """How long sources send, warm-up included. By default: the video, the cell files, or 10 s."""
    warmup: Time = Field(default="0 s", validate_default=True)
    """The start of the run, which the measures leave out. Measured flows begin after it."""
    window: Annotated[Time, Field(gt=0)] | None = None
    """The time that the batch engine takes in one step. It changes speed and memory only."""
    contracts: dict[Name, Contract] = {}  # noqa: RUF012 (it is copied)
    """The shaper and the policer of each measured flow, by name. The first flow is `video`."""
    hops: tuple[Hop, ...] = Field(default=(Hop(),), min_length=1, max_length=MAX_HOPS)
    """The hops, in the order in which cells cross them."""
    rare: Rare | None = None
    """Estimate the loss ratios of one multiplexer by a rare-event method, instead of counting."""

    @model_validator(mode="after")
    def _check_times(self) -> Self:
        if self.duration is not None and self.warmup >= self.duration:
            raise ValueError(
                f"warmup ({format_time(self.warmup)}) leaves nothing of duration "
                f"({format_time(self.duration)}), which includes it; raise duration"
            )
        if sum(hop.latency_ps() for hop in self.hops if not hop.varies) > MAX_TIME_PS:
            raise ValueError(TOO_SLOW)
        return self

    @model_validator(mode="after")
    def _check_traffic(self) -> Self:
        if sum(len(hop.traffic) for hop in self.hops) > MAX_SOURCES:
            raise ValueError(f"there are over {MAX_SOURCES} sources; merge like ones with count")
        traffic = self.cross_traffic()
        if sum(entry.source.count for entry in traffic) > MAX_CHANNELS:
            raise ValueError(f"the sources' counts add up to over {MAX_CHANNELS:,}; lower them")
        for index, entry in enumerate(traffic):
            if entry.leave >= len(self.hops):
                raise ValueError(
                    f"{entry.key} crosses {entry.source.hops} hops, but the path has only "
                    f"{len(self.hops) - entry.enter} from there; lower its hops"
                )
            for other in traffic[:index]:
                if other.name == entry.name and other.leave >= entry.enter:
                    raise ValueError(
                        f"{other.key} and {entry.key} share a hop and the name {entry.name!r}; "
                        "rename one"
                    )
        return self

    @property
    def plain_atm(self) -> bool:
        """Whether all links are constant, all cross traffic is cells, and no hop runs CoDel."""
        return not any(
            hop.varies or hop.discard.kind == "codel" or any(s.sends_packets for s in hop.traffic)
            for hop in self.hops
        )

    def cross_traffic(self) -> list[CrossTraffic]:
        """Every source. Those without a name become poisson, poisson-2 and so on."""
        taken = {source.name for hop in self.hops for source in hop.traffic}
        entries = []
        for enter, hop in enumerate(self.hops):
            for index, source in enumerate(hop.traffic):
                name, number = source.name or source.kind, 1
                while not source.name and name in taken:
                    number += 1
                    name = f"{source.kind}-{number}"
                taken.add(name)
                key = f"hops.{enter}.traffic.{index}"
                entries.append(CrossTraffic(name, source, enter, enter + source.hops - 1, key))
        return entries
