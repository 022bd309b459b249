"""``atmvideo train``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scenarios.commands.arguments import Changes, Source, read_plan
from scenarios.commands.terminal import printable, say
from scenarios.errors import ScenarioError

if TYPE_CHECKING:
    from codec.subband.encoding.training import TrainingClip
    from scenarios.language.plan import Plan


def train(
    scenario: Source,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file for codec.contexts.")] = Path(
        "contexts.json"
    ),
    settings: Changes = None,
    rounds: Annotated[
        int, typer.Option(min=1, max=20, metavar="N", help="How often to code the clips.")
    ] = 3,
) -> None:
    """Train the coder's probabilities on every clip and codec setting of a scenario."""
    if out.is_dir() or not out.parent.is_dir():
        raise ScenarioError(f"--out {out}: name a file in a folder that exists")
    clips = _training_clips(scenario, read_plan(scenario, settings))

    from codec.subband.encoding import training

    def tell(number: int, size_bytes: int) -> None:
        say(f"round {number} of {rounds}: {len(clips)} coded in {size_bytes} bytes")

    training.train(clips, out, rounds, tell)
    print(printable(f"Wrote {out}; give its path as codec.contexts."))


def _training_clips(scenario: str, plan: "Plan") -> list["TrainingClip"]:
    from codec import SubbandCodec, read_video
    from scenarios.pipeline.encoding import Coding

    clips: dict[str, TrainingClip] = {}
    for experiment in plan.experiments:
        for index, flow in enumerate(experiment.video_flows):
            coding = Coding(experiment, index)
            if coding.chooses_leaks:
                raise ScenarioError(f"{scenario}: to train, give codec.leak a number, not auto")
            if isinstance(flow.codec, SubbandCodec) and coding.key not in clips:
                clips[coding.key] = read_video(flow.video), flow.codec, coding.packing
    if not clips:
        raise ScenarioError(f"{scenario} has no video for `codec.kind: subband` to learn from")
    return list(clips.values())
