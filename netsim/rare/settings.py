"""The keys of `network.rare`."""

from pydantic import Field

from netsim.settings import Settings
from netsim.units import Ratio

MAX_CELLS = 10**11


class Rare(Settings):
    """Estimate the loss ratios by importance sampling, however small they are."""

    within: Ratio = Field(default="10%", validate_default=True, ge=0.001, le=1)
    """The half-width of each priority's 95% interval, as a share of its estimate."""
    max_cells: int = Field(default=10**9, ge=1000, le=MAX_CELLS)
    """The cells to simulate for each priority before giving up, and marking it `unconverged`."""
    floor: Ratio = Field(default=1e-30, ge=1e-100, le=1e-3)
    """A ratio that Chernoff's bound puts below this is given as 0, with this as its upper bound."""
