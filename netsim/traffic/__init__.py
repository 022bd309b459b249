"""What enters the network: sources, and the contracts that shape and police them."""

from typing import Annotated

from pydantic import Field

from netsim.traffic.cbr import Cbr
from netsim.traffic.frames import Ar1, Dar1, Trace
from netsim.traffic.greedy import Greedy
from netsim.traffic.mmpp import Mmpp
from netsim.traffic.on_off import OnOff
from netsim.traffic.poisson import Poisson
from netsim.traffic.replay import CellFile, Copies

Traffic = Annotated[
    Poisson | Cbr | OnOff | Mmpp | Ar1 | Dar1 | Trace | CellFile | Copies | Greedy,
    Field(discriminator="kind"),
]
