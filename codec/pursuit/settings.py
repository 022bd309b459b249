"""The ``residual: {kind: pursuit}`` keys."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

from pydantic import Field, field_validator

from codec.pursuit.dictionary import FULL_BAND, HIGH_ENTRIES, SUBBAND, Gabor
from codec.pursuit.refined import Refined
from codec.settings import CodecInputError
from codec.subband.residual.part import ResidualCoder, ResidualSettings
from codec.transforms import Transform, transform_notes
from codec.video.clip import Clip, VideoFormat

if TYPE_CHECKING:
    from codec.subband.layout import Layout
    from codec.subband.settings import SubbandCodec

Choice = int | tuple[int, ...] | None


class Pursuit(ResidualSettings):
    """Gabor atoms found by matching pursuits (Imamura et al. 2006). `levels: 0` is full-band."""

    defaults: ClassVar[Mapping[str, Any]] = {
        "prediction": "picture",
        "filter": "qmf8",
        "levels": 1,
        "dct": "low",
    }

    kind: Literal["pursuit"] = "pursuit"
    atoms: int | None = Field(default=None, ge=1, le=1_000_000)
    """So many luma atoms in every predicted frame. Unset, as many as `control` asks for."""
    low: Choice = None
    """The dictionary along an axis on which a band is low-pass: a list of entries, numbered from
    0, or how many of the most chosen to keep after a pilot run. Unset, all 14 (full-band: 20)."""
    high: Choice = None
    """The same along an axis on which a band is high-pass. Unset, the paper's 7."""

    @field_validator("low", "high")
    @classmethod
    def _names_entries(cls, choice: Choice) -> Choice:
        if isinstance(choice, int) and choice < 1:
            raise ValueError(f"cannot keep {choice} entries; keep at least 1")
        if isinstance(choice, tuple) and (not choice or len(set(choice)) < len(choice)):
            raise ValueError("list at least one entry, and each only once")
        return choice

    def check(
        self, settings: "SubbandCodec", format: VideoFormat, frames: int | None = None
    ) -> None:
        if settings.levels > 1 or len(settings.bands()) != 4**settings.levels:
            raise CodecInputError(
                "matching pursuits have dictionaries for four bands (`levels: 1` of a two-channel "
                f"filter) and for the whole picture (`levels: 0`), not for {len(settings.bands())} "
                "bands. Leave out `levels`, `filter` and `decomposition`"
            )
        if settings.layering == "requantisation":
            raise CodecInputError(
                "atoms go to the layer of their band, so `layering: requantisation` has no "
                "meaning for them. Use `split` or `single`"
            )
        if self.atoms and settings.control.kind in ("mean_rate", "cbr"):
            raise CodecInputError(
                f"`atoms: {self.atoms}` fixes the rate, and so does `control: "
                f"{settings.control.kind}`. Drop one"
            )
        if self.high is not None and not settings.levels:
            raise CodecInputError("`levels: 0` has no high band. Choose its entries with `low`")
        size = len(table_of(settings))
        for key, choice in (("low", self.low), ("high", self.high)):
            places = [choice - 1] if isinstance(choice, int) else choice or ()
            if not all(0 <= place < size for place in places):
                raise CodecInputError(
                    f"`{key}: {list(choice) if isinstance(choice, tuple) else choice}` goes beyond "
                    f"the dictionary, whose {size} entries are numbered 0 to {size - 1}"
                )

    def entries(self, settings: "SubbandCodec") -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The low and high dictionaries, as places in the table. One yet to be pruned is whole."""
        whole = tuple(range(len(table_of(settings))))
        high = HIGH_ENTRIES if self.high is None else self.high
        return (
            self.low if isinstance(self.low, tuple) else whole,
            high if isinstance(high, tuple) else whole,
        )

    def prepare(self, clip: Clip, settings: "SubbandCodec") -> Self:
        if not (isinstance(self.low, int) or isinstance(self.high, int)):
            return self
        from codec.pursuit.survey import prune

        return self.model_copy(update=prune(clip, settings))

    def transform(self, settings: "SubbandCodec", shape: tuple[int, int]) -> Transform:
        plain = super().transform(settings, shape)
        return Refined(plain) if settings.levels and transform_notes(settings) else plain

    def build(self, layout: "Layout", settings: "SubbandCodec", frames: int) -> ResidualCoder:
        from codec.pursuit.coder import PursuitCoder  # a scenario's check needs no kernels

        return PursuitCoder(layout, settings, self)


def table_of(settings: "SubbandCodec") -> tuple[Gabor, ...]:
    """The entries from which this codec's dictionaries are drawn."""
    return SUBBAND if settings.levels else FULL_BAND
