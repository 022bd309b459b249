"""The settings of motion compensation."""

from typing import Literal

from pydantic import Field

from codec.settings import Settings


class Motion(Settings):
    """How motion is found and compensated. Sizes count samples of the picture, or of the band."""

    bands: Literal["none", "lowest", "shared_coarse", "shared_all", "own_coarse", "own_all"] = (
        "lowest"
    )
    """With `prediction: band`, the bands that move: the five ways of Katto (1991, 5.3.3).

    `shared` bands take the lowest band's vectors, `own` bands find their own; `coarse` means the
    bands of the last level. `none` turns compensation off, also with `prediction: picture`.
    """
    block: Literal[4, 8, 16] = 8
    """The side of a block. Four blocks share one vector where that is cheaper."""
    precision: Literal[1, 2, 4] = 4
    """Vectors per sample: whole, half or quarter pixels."""
    taps: Literal[6, 8] = 6
    """Of the filter that interpolates between samples. Eight keep fine detail sharp for longer."""
    range: int = Field(default=32, ge=1, le=128)
    """The longest vector, in samples each way."""
    overlap: bool = True
    """Blend each block's prediction into its neighbours'."""
    intra: bool = True
    """Let a block, or at a scene cut the whole frame, go without prediction."""
    choice: Literal["error", "rate", "satd", "rd"] = "rate"
    """What a vector minimises (Natsui et al.): the squared error; the error plus the vector's
    rate; or D + λ(vector rate + residual rate), guessed from a Hadamard transform (`satd`) or
    after a trial coding of the residual (`rd`)."""
    search: Literal["fast", "full"] = "fast"
    """Descend from likely vectors, or try every whole-pixel vector in the range."""
