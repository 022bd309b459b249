"""Settings that make no sense together, each with its reason and remedy."""

from collections.abc import Iterator, Mapping

from codec.subband.keys import OTHER_BANDS, SubbandKeys

_WIDEST_DCT_SPACING, _LONGEST_FULL_SEARCH, _NAMES_SHOWN = 16, 32, 10


def refuse_conflicts(settings: SubbandKeys) -> None:
    """Raise ValueError at the first conflict."""
    for find in (_in_layers, _in_maps, _in_prediction, _in_resolution):
        for reason in find(settings):
            raise ValueError(reason)


def _is_changed(settings: SubbandKeys, key: str) -> bool:
    return bool(getattr(settings, key) != type(settings).model_fields[key].default)


def _in_layers(settings: SubbandKeys) -> Iterator[str]:
    bands = settings.bands()
    if settings.base_bands and settings.layering != "split":
        yield (
            f"`base_bands` divides the bands between the layers, but `layering: "
            f"{settings.layering}` has every band in the base. Leave it out, or use `split`"
        )
    if _is_changed(settings, "coarse") and settings.layering != "requantisation":
        yield (
            f"`coarse` is the base's step under `layering: requantisation`, and does nothing with "
            f"`{settings.layering}`. Leave it out"
        )
    if _is_changed(settings, "dead_zone") and settings.chooses_levels_by_cost():
        yield "`rdoq` chooses the levels without a `dead_zone`. Leave it out, or add `rdoq: false`"
    if settings.base_band_count() > len(bands):
        yield f"`base_bands` is {settings.base_bands}, but the transform has {len(bands)} bands"
    if isinstance(settings.leak, str) and not settings.enhancement_bands():
        yield f"`leak: {settings.leak}` is for the enhancement, but every band is in the base"
    if settings.leak == "adaptive" and settings.residual.kind != "uniform":
        yield (
            f"`leak: adaptive` conceals lost levels, which `residual: {settings.residual.kind}` "
            "cannot locate. Use `leak: auto`, or the uniform residual coder"
        )
    if settings.dct != "none" and max(bands[0].spacing) > _WIDEST_DCT_SPACING:
        yield (
            f"the lowest band has one sample in {max(bands[0].spacing)}, too few for an 8×8 DCT. "
            "Use `dct: none`, or fewer levels"
        )


def _in_maps(settings: SubbandKeys) -> Iterator[str]:
    leaky, names = settings.enhancement_bands(), settings.band_names()
    for key, values, known in (
        ("leak", settings.leak, leaky),
        ("weights", settings.weights, names),
    ):
        for name in values if isinstance(values, Mapping) else ():
            if name in names and name not in known:
                yield f"`leak` names {name}, which is in the base; its leak is `base_leak`"
            if name not in (*known, OTHER_BANDS):
                yield f"`{key}` names {name!r}, but its bands are {_listed(known)} and `default`"
    named = settings.leak if isinstance(settings.leak, Mapping) else [OTHER_BANDS]
    left_out = [name for name in leaky if name not in named]
    if left_out and OTHER_BANDS not in named:
        yield f"`leak` has no value for {_listed(left_out)}. Name them, or add `default: 0.9`"


def _listed(names: list[str]) -> str:
    return ", ".join(names[:_NAMES_SHOWN]) + (", …" if len(names) > _NAMES_SHOWN else "")


def _in_prediction(settings: SubbandKeys) -> Iterator[str]:
    motion = settings.motion
    if settings.prediction == "picture" and motion.bands not in ("lowest", "none"):
        yield (
            f"`motion.bands: {motion.bands}` moves bands, but `prediction: picture` moves the "
            "picture before it is split. Leave it out, or use `prediction: band`"
        )
    if motion.search == "full" and motion.range > _LONGEST_FULL_SEARCH:
        yield (
            f"a full search of ±{motion.range} would take too long. "
            f"Use `motion.range: {_LONGEST_FULL_SEARCH}` or less, or `search: fast`"
        )
    if settings.refresh and settings.intra_period == 1:
        yield "`intra_period: 1` predicts nothing, so there is nothing to `refresh`. Drop one"


def _in_resolution(settings: SubbandKeys) -> Iterator[str]:
    halvings = settings.halvings()
    if not halvings:
        return
    asked = f"`resolution: {settings.resolution}`"
    for key in ("cross_layer", "post_filter"):
        if getattr(settings, key):
            yield f"`{key}` needs the whole picture, but {asked} decodes the coarse bands. Drop one"
    if not settings.has_octaves() or settings.levels < halvings:
        yield f"{asked} needs a pyramid of two-channel filters with `levels: {halvings}` or more"
    needed = len(settings.with_fewer_levels(halvings).bands())
    if settings.prediction == "picture" and settings.base_band_count() != needed:
        yield (
            f"with `prediction: picture` every band is predicted from all those of its loop, so "
            f"{asked} needs a base of just the coarse bands: "
            f"`layering: split`, `base_bands: {needed}`"
        )
