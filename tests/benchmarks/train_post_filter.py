"""Make the post-filter's weights anew: python -m tests.benchmarks.train_post_filter

It codes the contexts' training clips and some stills without the filter, and fits the network to
the errors, by Adam in the eigenbasis of each layer's gradients (SOAP). It takes ten minutes.
"""

import json
from fractions import Fraction

import numpy as np
from PIL import Image

import codec
from codec.subband.decoder import reconstructions
from codec.subband.post_filter.network import UNITS_PER_STEP, WEIGHT_UNIT, WEIGHTS_FILE, WINDOWS
from tests.benchmarks.timing import data_folder
from tests.benchmarks.train_contexts import training_clips

CHANNELS = (4, 24, 24, 12, 4)
UPDATES, RATE, PATCHES, SIDE = 100_000, 5e-3, 8, 24
"""An update sees so many patches of SIDE × SIDE squares."""
REACH = sum(side - 1 for side in WINDOWS)
CODINGS = [
    {"leak": 1, "control": {"kind": "step", "step": 14}},
    {"leak": 1, "control": {"kind": "step", "step": 26}},
    {"leak": 1, "control": {"kind": "step", "step": 44}},
    {"leak": 0.9, "control": {"kind": "distortion", "psnr": 34}},
]


def zoomed_stills(frames=12):
    """Clips that were never compressed: a slow zoom into each still."""
    for path in sorted((data_folder() / "stills").glob("*.png")):
        still = Image.open(path).convert("L")
        format = codec.VideoFormat(
            still.width * 5 // 8, still.height * 5 // 8, Fraction(10), "mono"
        )
        boxes = [(n, n / 2, still.width - 2 * n, still.height - 2.5 * n) for n in range(frames)]
        views = [still.resize((format.width, format.height), Image.LANCZOS, box) for box in boxes]
        yield codec.Clip.from_frames(format, [(np.array(view),) for view in views])


def examples(clip):
    """Pairs of a decoded picture and its error, in the network's unit."""
    for keys in CODINGS:
        coded = codec.encode(clip, codec.SubbandCodec(preset="efficient", **keys))
        for source, frame in zip(clip, reconstructions(coded.setup, coded.payloads), strict=True):
            pair = [frame.picture(0), source[0] - 128.0 - frame.picture(0)]
            yield (np.array(pair) * (UNITS_PER_STEP / frame.filter_step)).astype(np.float16)


def batch(groups, random):
    """Inputs and targets: four channels each, with the patches' squares in one flat run."""
    patches = np.empty((PATCHES, 2, 2 * SIDE, 2 * SIDE), np.float32)
    for patch in patches:
        group = groups[random.integers(len(groups))]
        pair = group[random.integers(len(group))]
        y, x = (2 * random.integers(side // 2 - SIDE + 1) for side in pair.shape[1:])
        patch[:] = pair[:, y : y + 2 * SIDE, x : x + 2 * SIDE] * random.choice([-1, 1])
    patches[:, 0] -= patches[:, 0].mean(axis=(1, 2), keepdims=True)
    if random.integers(2):
        patches = patches.swapaxes(2, 3)
    squares = patches.reshape(PATCHES, 2, SIDE, 2, SIDE, 2)
    return squares.transpose(1, 3, 5, 0, 2, 4).reshape(2, 4, -1)


def offsets(side):
    return [y * SIDE + x for y in range(side) for x in range(side)]


def gradients(weights, maps, targets):
    """Of the squared error, by layer; and that error over the error without a filter."""
    tape = []
    for matrix, side in zip(weights, WINDOWS, strict=True):
        length = maps.shape[1] - offsets(side)[-1]
        shifted = [maps[:, offset : offset + length] for offset in offsets(side)]
        windows = np.concatenate([*shifted, np.ones((1, length), np.float32)])
        tape.append((windows, sums := matrix @ windows))
        maps = sums.clip(-1, 1)
    inside = np.tile((np.indices((SIDE, SIDE)) < SIDE - REACH).all(axis=0).ravel(), PATCHES)
    targets = targets[:, REACH // 2 * (SIDE + 1) :][:, :length] * inside[:length]
    slope, results = sums * inside[:length] - targets, []
    energies = np.vdot(slope, slope), np.vdot(targets, targets)
    for index in reversed(range(len(weights))):
        results.insert(0, slope @ tape[index][0].T)
        if index:
            shares = np.split(weights[index][:, :-1].T @ slope, WINDOWS[index] ** 2)
            slope = np.zeros_like(tape[index - 1][1])
            for share, offset in zip(shares, offsets(WINDOWS[index]), strict=True):
                slope[:, offset : offset + share.shape[1]] += share
            slope *= np.abs(tape[index - 1][1]) < 1
    return results, np.array(energies)


class Soap:
    """The optimiser of one matrix."""

    MOMENTUM, MEMORY = 0.9, 0.98

    def __init__(self):
        self.left = self.right = self.mean = self.square = self.count = 0

    def direction(self, gradient):
        self.count += 1
        self.left = self.MEMORY * self.left + gradient @ gradient.T
        self.right = self.MEMORY * self.right + gradient.T @ gradient
        if self.count < 16 or self.count % 50 == 0:
            self.bases = [np.linalg.eigh(matrix)[1] for matrix in (self.left, self.right)]
        rows, columns = self.bases
        self.mean += (1 - self.MOMENTUM) * (gradient - self.mean)
        self.square += (1 - self.MEMORY) * ((rows.T @ gradient @ columns) ** 2 - self.square)
        spread = np.sqrt(self.square / (1 - self.MEMORY**self.count)) + 1e-6
        return rows @ (rows.T @ self.mean @ columns / spread) @ columns.T


def ignore_brightness(matrix):
    matrix[:, :-1] -= matrix[:, :-1].mean(axis=1, keepdims=True)


def train(groups):
    random, weights = np.random.default_rng(0), []
    for inputs, outputs, side, size in zip(
        CHANNELS[:-1], CHANNELS[1:], WINDOWS, (0.3, 1, 1, 0.01), strict=True
    ):
        count = inputs * side**2
        weights.append(random.normal(0, size / count**0.5, (outputs, count + 1)).astype(np.float32))
    optimisers, energies = [Soap() for _ in weights], 0
    for update in range(1, UPDATES + 1):
        slopes, new = gradients(weights, *batch(groups, random))
        ignore_brightness(slopes[0])
        rate = RATE * min(update / 100, 1.002 - update / UPDATES)
        for matrix, slope, optimiser in zip(weights, slopes, optimisers, strict=True):
            matrix -= rate * optimiser.direction(slope)
        ignore_brightness(weights[0])
        energies += new
        if update % 2000 == 0:
            print(f"{update}: {10 * np.log10(energies[1] / energies[0]):.3f} dB", flush=True)
            energies = 0
    return weights


if __name__ == "__main__":
    clips = [*training_clips().values(), *zoomed_stills()]
    matrices = train([list(examples(clip)) for clip in clips])
    rows = [np.rint(matrix * WEIGHT_UNIT).astype(int).tolist() for matrix in matrices]
    WEIGHTS_FILE.write_text(json.dumps(rows, separators=(",", ":")) + "\n")
