"""What one video flow sent in a run, and what came of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

import codec
from analysis.playback import Playback, play
from codec.standard import display_order
from codec.standard.coding import undecoded_frames
from codec.stream import CodedClip, Payloads
from codec.video.clip import Clip
from netsim.adaptation import AdaptedCells, Received
from netsim.flows import NEVER, Fates
from netsim.units import PS_PER_SECOND
from scenarios.language.experiment import VideoFlow
from scenarios.pipeline.encoding import Encoded
from scenarios.pipeline.rtp import with_stamps
from scenarios.pipeline.sending import Reactions


@dataclass(frozen=True)
class Delivery:
    """Both ends of a flow, as only the simulator sees them."""

    flow: VideoFlow
    encoded: Encoded
    coded: CodedClip
    cells: AdaptedCells
    fates: Fates
    received: Received
    playout_ps: int | None
    reactions: Reactions | None
    """None without feedback."""

    @property
    def arrived(self) -> Payloads:
        received, coded = self.received, self.coded
        arrived = Payloads(received.data, received.offsets)
        return with_stamps(arrived, coded.payloads, received.arrived, coded.setup.stamp_bytes)

    @property
    def warmup_frames(self) -> int:
        return self.flow.video.warmup_frames(self.coded.setup.format.fps)

    @cached_property
    def rm_times_ps(self) -> NDArray[np.int64]:
        """On the flow's clock: when its RM cells were sent and, in a second row, arrived."""
        abr = self.reactions.call.abr if self.reactions else None
        times = [(cell.sent_ps, cell.arrived_ps) for cell in abr.rm_cells] if abr else []
        times_ps = np.array(times, np.int64).reshape(-1, 2).T
        return np.where(times_ps == NEVER, NEVER, times_ps - self.fates.start_ps)

    @cached_property
    def screen_frames(self) -> NDArray[np.int64]:
        """The frame that each period carries. A B frame is sent after the one that follows it."""
        return np.array(display_order(self.coded))

    @cached_property
    def payload_frames(self) -> NDArray[np.int64]:
        """The frame on the screen that each payload belongs to."""
        coded = self.coded
        return self.screen_frames[coded.frame if coded.captured is None else coded.captured]

    @cached_property
    def playback(self) -> Playback:
        setup, known_ps = self.coded.setup, self.received.known_ps
        assert known_ps is not None
        ready_ps = np.zeros_like(known_ps)
        data = slice(None) if not self.cells.parity.any() else ~self.cells.parity
        ready_ps[self.cells.message[data]] = self.cells.ready_ps[data]
        delay_ps = np.full(setup.frames, NEVER)
        np.maximum.at(
            delay_ps, self.payload_frames, np.where(known_ps == NEVER, NEVER, known_ps - ready_ps)
        )
        in_time = np.zeros(setup.frames, np.bool_)
        in_time[self.payload_frames[self.received.arrived]] = True
        if self.coded.frame_types and not self.received.arrived.all():
            in_time[undecoded_frames(setup, self.arrived)] = False
        delay_s = np.where(delay_ps == NEVER, np.nan, delay_ps / PS_PER_SECOND)
        playout_s = None if self.playout_ps is None else self.playout_ps / PS_PER_SECOND
        return play(delay_s, in_time, setup.format.fps, playout_s)

    def payload_loss(self, layer: int) -> float:
        """The share of a layer's payloads, after the warm-up, that the decoder does not get."""
        counted = (self.coded.layer == layer) & (self.payload_frames >= self.warmup_frames)
        lost = ~self.received.arrived[counted]
        return float(lost.mean()) if len(lost) else 0.0

    def source(self) -> Clip:
        return codec.as_shown(self.flow.codec, codec.read_video(self.flow.video))

    def decoded(self) -> Clip:
        return codec.decode(self.coded.setup, self.arrived)
