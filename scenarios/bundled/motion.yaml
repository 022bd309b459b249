# What is motion compensation worth? Where it is done and how vectors are chosen, at equal rates.
#
# Moving only the lowest band, as the thesis does (Katto 1991, 5.3.3), gains a few tenths of a dB,
# and its vectors do not suit the detail bands, which alias. Moving the picture before it is split
# gains about 4 dB, if the choice of a vector counts its bits (Natsui et al.). Vectors of least
# error eat so much of the lowest rate that they do worse there than no motion at all.
name: motion

video:
  source: sample:carphone
  step: 3                    # 10 frames/s
  duration: 9 s
  warmup: 1 s
  luma_only: true

codec:
  leak: 1                    # nothing is lost here, so nothing need be forgotten
  control: {kind: mean_rate, rate: 128 kbit/s}

network:
  playout: 400 ms
  hops:
    - rate: 2 Mbit/s

variants:                    # `motion.bands` may also be shared_coarse or own_coarse
  no motion: {codec.motion.bands: none}
  lowest band: {codec.motion.bands: lowest}
  all bands, shared vectors: {codec.motion.bands: shared_all}
  all bands, own vectors: {codec.motion.bands: own_all}
  picture, least error: {codec.prediction: picture, codec.motion.choice: error}
  picture, error + rate: {codec.prediction: picture, codec.motion.choice: rate}
  picture, full cost: {codec.prediction: picture, codec.motion.choice: rd}

sweep:
  codec.control.rate: [64 kbit/s, 128 kbit/s, 256 kbit/s]
