"""Which encoder options a scenario may pass through.

Some options name files to write or libraries to load, and some take expressions. So only those
listed here pass, and only with plain values.
"""

import re
from collections.abc import Mapping
from difflib import get_close_matches

Options = dict[str, bool | int | float | str]

PRESETS = frozenset({"preset", "tune", "profile"})
"""FFmpeg takes these itself. The rest go to x264 or x265 under their own names."""

X264 = PRESETS | frozenset(
    """
    8x8dct aq-mode aq-strength b-adapt b-bias b-pyramid cabac chroma-me chroma-qp-offset
    constrained-intra cplxblur dct-decimate deadzone-inter deadzone-intra deblock direct fast-pskip
    ipratio level mbtree me merange min-keyint mixed-refs no-deblock nr open-gop partitions pbratio
    psy psy-rd qblur qcomp qpmax qpmin qpstep rc-lookahead ref scenecut slice-max-mbs slices subme
    trellis weightb weightp
    """.split()  # noqa: SIM905
)

X265 = PRESETS | frozenset(
    """
    amp aq-mode aq-strength b-adapt b-pyramid constrained-intra ctu cutree deblock early-skip
    ipratio max-merge me merange min-cu-size min-keyint pbratio psy-rd psy-rdoq qcomp qpmax qpmin
    rc-lookahead rd rdoq-level rect ref sao scenecut subme temporal-mvp weightb weightp
    """.split()  # noqa: SIM905
)

VPX = frozenset(
    """
    aq-mode cpu-used deadline enable-tpl error-resilient frame-parallel max-intra-rate
    noise-sensitivity sharpness static-thresh tile-columns tile-rows tune tune-content
    """.split()  # noqa: SIM905
)

SVT_AV1 = frozenset(
    """
    aq-mode enable-cdef enable-dlf enable-mfmv enable-qm enable-restoration fast-decode
    hierarchical-levels max-qp min-qp preset rtc scm tile-columns tile-rows tune
    """.split()  # noqa: SIM905
)

MPEG = frozenset(
    """
    b_strategy bidir_refine chroma_elim_threshold cmp data_partitioning dia_size flags
    intra_dc_precision intra_penalty intra_vlc last_pred luma_elim_threshold mbcmp mbd me_range
    motion_est mpeg_quant mpv_flags noise_reduction obmc precmp quantizer_noise_shaping
    sc_threshold subcmp subq trellis
    """.split()  # noqa: SIM905
)

_OWN_KEYS = {
    **dict.fromkeys(["crf", "qp", "q", "qscale", "b", "bitrate", "maxrate"], "control"),
    **dict.fromkeys(["g", "keyint"], "gop"),
    **dict.fromkeys(["bf", "bframes"], "b_frames"),
    **dict.fromkeys(["ps", "slice-max-size"], "slice_bytes"),
    "intra-refresh": "intra_refresh",
}
"""Well-known options that a key of the codec section stands for."""
_PLAIN_VALUE = re.compile(r"[A-Za-z0-9_.,+-]{1,64}")
_CODING_FLAGS = re.compile(r"(\+?(mv4|qpel|aic|cgop))+")


def as_text(value: bool | float | str) -> str:
    """A value as FFmpeg wants it."""
    return str(int(value) if isinstance(value, bool) else value)


def check_options(options: Mapping[str, bool | float | str], allowed: frozenset[str]) -> None:
    """Refuse an option that is not listed, or a value that could smuggle one in."""
    for name, value in options.items():
        if name in _OWN_KEYS:
            raise ValueError(
                f"the option {name!r} is not passed through; set codec.{_OWN_KEYS[name]}"
            )
        if name not in allowed:
            nearest = get_close_matches(name, allowed, 1)
            remedy = (
                f"did you mean {nearest[0]}?" if nearest else f"use {', '.join(sorted(allowed))}"
            )
            raise ValueError(f"the encoder option {name!r} is not passed through; {remedy}")
        if not _PLAIN_VALUE.fullmatch(as_text(value)):
            raise ValueError(
                f"{value!r} is no plain value for the encoder option {name}; "
                "use letters, digits and _ . , + - only"
            )
        if name == "flags" and not _CODING_FLAGS.fullmatch(as_text(value)):
            raise ValueError(
                f"the flags {value!r} are not passed through; use +mv4, +qpel, +aic, +cgop"
            )
