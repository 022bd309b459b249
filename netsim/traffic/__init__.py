"""What enters the network: sources, and the contracts that shape and police them."""

from typing import Annotated

from pydantic import Field

from netsim.traffic.arrivals import Cbr, Mmpp, OnOff, Poisson
from netsim.traffic.frames import Ar1, Dar1, Trace
from netsim.traffic.replay import CellFile, Copies

Traffic = Annotated[
    Poisson | Cbr | OnOff | Mmpp | Ar1 | Dar1 | Trace | CellFile | Copies,
    Field(discriminator="kind"),
]
