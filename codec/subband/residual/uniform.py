"""The usual residual coder: an optional DCT, a uniform quantiser, and levels coded in context."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from codec.stream import BASE, ENHANCEMENT
from codec.subband.entropy.framing import Bitstream, coverage, is_whole
from codec.subband.entropy.model import Model, bit_costs, load_model
from codec.subband.layout import BandLayout, Signal, enlarge
from codec.subband.residual import quantiser
from codec.subband.residual.dct import DCT_SIZE, transform_blocks
from codec.subband.residual.levels import code_levels
from codec.subband.residual.scan import make_scan
from codec.subband.settings import SubbandCodec


class LayerLevels:
    """The section that holds one layer's levels."""

    def __init__(
        self, layout: BandLayout, settings: SubbandCodec, model: Model, layer: int
    ) -> None:
        slots = [slot for slot in layout.slots if layer in slot.layers and slot.stop > slot.start]
        self._layout, self._model, self._settings = layout, model, settings
        self._with_dct = [slot for slot in slots if settings.has_dct(slot.index)]
        self._scan = make_scan(slots, self._with_dct)
        self._spans = [span for span, held in layout.spans(lambda s: layer in s.layers) if held]
        self._coarseness = settings.base_coarseness() if layer == BASE else 1.0
        # A leak map spares what no slice covers, and a block of the DCT cannot be spared in part.
        self._gaps = layer == ENHANCEMENT and not (settings.leak == "adaptive" and self._with_dct)
        self.layer, self.length = layer, len(self._scan.where)
        self.where = self._scan.where
        """The place in the signal of each level."""
        self.levels = np.zeros(self.length, np.int32)
        self._scanned = np.zeros(self.length, np.float32)

    @cached_property
    def _costs(self) -> NDArray[np.float32]:
        return bit_costs(self._model)

    def clear(self) -> None:
        self.levels.view(np.uint8).fill(0)  # only bytes are filled by memset

    def take(self, error: Signal) -> None:
        """Hold the error that `quantise` is to work on."""
        if self._with_dct:
            error, given = np.empty_like(error), error
            for span in self._spans:
                error[span] = given[span]
            for slot in self._with_dct:
                transform_blocks(self._layout.view(error, slot))
        quantiser.gather(error, self._scan.where, self._scanned)

    def quantise(self, step: float, intra: bool, lambda_: float) -> None:
        """Choose the levels."""
        step *= self._coarseness
        if self._settings.rdoq:
            self.clear()
            quantiser.quantise_by_cost(
                self._scan,
                self._costs,
                self._scanned,
                self.levels,
                self.layer,
                int(intra),
                step,
                lambda_,
                quantiser.LIKELY_TO_PAY if self._settings.preset else quantiser.MAY_PAY,
            )
        else:
            threshold = self._settings.dead_zone / 2
            quantiser.quantise_dead_zone(self._scanned, step, threshold, self.levels)

    def squared_error(self, step: float) -> float:
        return quantiser.squared_error(self._scanned, self.levels, step * self._coarseness)

    def residual(self, step: float) -> Signal:
        signal = self._layout.zeros()
        quantiser.dequantise(self.levels, self._scan.where, step * self._coarseness, signal)
        return self.undo_dct(signal)

    def undo_dct(self, signal: Signal) -> Signal:
        for slot in self._with_dct:
            transform_blocks(self._layout.view(signal, slot), inverse=True)
        return signal

    def code(self, bitstream: Bitstream) -> None:
        code_levels(bitstream, self._model, self._scan, self.levels, self.layer, self._gaps)

    def coefficients(self, lost: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The coefficients that go with these positions. A DCT block goes with its mean."""
        marked = self._marked(lost)
        for slot in self._with_dct:
            slot.view(marked)[:] = _blocks_of_means(slot.view(marked))
        return marked

    def footprint(self, lost: NDArray[np.bool_]) -> NDArray[np.bool_]:
        marked = self._marked(lost)
        for slot in self._with_dct:
            slot.view(marked)[:] |= _blocks_of_means(slot.view(marked))
        return self._layout.footprint(marked)

    def _marked(self, lost: NDArray[np.bool_]) -> NDArray[np.bool_]:
        marked = np.zeros(self._layout.size + 1, np.bool_)  # the last takes the index −1
        marked[self._scan.where[lost]] = True
        return marked[:-1]


def _blocks_of_means(band: NDArray[np.bool_]) -> NDArray[np.bool_]:
    return enlarge(band[::DCT_SIZE, ::DCT_SIZE], (DCT_SIZE, DCT_SIZE), band.shape)


class UniformCoder:
    """Quantises every coefficient with one step."""

    meets_goal_itself = False
    carried = ()

    def __init__(self, layout: BandLayout, settings: SubbandCodec) -> None:
        self.model = load_model(settings.model_source())
        held = {layer for slot in layout.slots if slot.stop > slot.start for layer in slot.layers}
        self._layers = [LayerLevels(layout, settings, self.model, layer) for layer in sorted(held)]
        self._layout, self._refines = layout, settings.layering == "requantisation"
        self._intra = self._has_errors = False
        self.lambda_ = quantiser.RDOQ_LAMBDA
        """What `rdoq` counts a bit as, in squared steps."""

    @property
    def sections(self) -> Sequence[LayerLevels]:
        return self._layers

    def start(self, number: int, intra: bool) -> None:
        self._intra, self._has_errors = intra, False
        for layer in self._layers:
            layer.clear()

    def quantise(
        self, base_error: Signal, full_error: Signal, step: float, goal_mse: float | None
    ) -> None:
        for layer in self._layers:
            if layer.layer == ENHANCEMENT and self._refines:
                layer.take(full_error - self._layers[BASE].residual(step))
            elif not self._has_errors:
                layer.take(base_error if layer.layer == BASE else full_error)
            layer.quantise(step, self._intra, self.lambda_)
        self._has_errors = True

    def squared_error(self, step: float) -> float:
        """What the levels leave of the prediction error, over all bands."""
        layers = self._layers[-1:] if self._refines else self._layers
        return sum(layer.squared_error(step) for layer in layers)

    def residuals(self, step: float) -> tuple[Signal, Signal]:
        base, *others = (layer.residual(step) for layer in self._layers)
        return base, others[0] if others else self._layout.zeros()

    def shielded(self) -> None:
        return None

    def missing(self, bitstream: Bitstream, first_section: int) -> NDArray[np.bool_] | None:
        if is_whole(bitstream, first_section):
            return None
        return self._layers[BASE].coefficients(~coverage(bitstream, first_section))

    def missing_enhancement(self, bitstream: Bitstream, section: int) -> NDArray[np.bool_] | None:
        """Any coefficients of the enhancement that no slice covers: lost, or passed over."""
        if is_whole(bitstream, section):
            return None
        return self._layers[ENHANCEMENT].coefficients(~coverage(bitstream, section))
