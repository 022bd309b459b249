"""What `analysis` may see of the subband coder's workings. It is not a public interface."""

from codec.inspection.exposure import Exposure, exposures
from codec.pursuit.dictionary import HIGH_ENTRIES, SUBBAND
from codec.pursuit.survey import PursuitSurvey, most_chosen
from codec.pursuit.survey import survey as survey_pursuit
from codec.shapes.padding import SIDE
from codec.shapes.partitions import FIRST_L, PARTITIONS, WHOLE
from codec.shapes.settings import Shapes
from codec.shapes.survey import survey as survey_shapes
from codec.subband.maps import leak_maps
from codec.subband.rate_control.settings import FixedStep

__all__ = [
    "FIRST_L",
    "HIGH_ENTRIES",
    "PARTITIONS",
    "SIDE",
    "SUBBAND",
    "WHOLE",
    "Exposure",
    "FixedStep",
    "PursuitSurvey",
    "Shapes",
    "exposures",
    "leak_maps",
    "most_chosen",
    "survey_pursuit",
    "survey_shapes",
]
