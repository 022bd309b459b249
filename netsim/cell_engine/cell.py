"""A cell as an object."""

from dataclasses import dataclass

from netsim.flows import NEVER, Fate


@dataclass(slots=True, eq=False)
class Cell:
    """The fields of `netsim.cell.FIELDS`, and the flow's name."""

    flow: str
    flow_number: int
    channel: int
    serial: int
    sent_ps: int
    clp: int
    ends_pdu: bool
    size_bytes: int
    marks: int
    arrived_ps: int = NEVER
    """When it reached the present hop or, on its way there, when it will."""
    left_ps: int = NEVER
    number: int = 0
    tagged: bool = False
    joined: bool = False
    fate: Fate = Fate.DELIVERED

    def record(self) -> tuple[int, ...]:
        times = (self.sent_ps, self.arrived_ps, self.left_ps)
        identity = (
            self.serial,
            self.number,
            self.size_bytes,
            self.marks,
            self.channel,
            self.flow_number,
        )
        return (*times, *identity, self.clp, self.ends_pdu, self.tagged, self.joined, self.fate)
