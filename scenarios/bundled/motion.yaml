# What is motion compensation worth? Where it is done and how vectors are chosen, at equal rates.
name: motion

video:
  source: sample:carphone
  step: 3                    # 10 frames/s
  frames: 30
  luma_only: true

codec:
  leak: 1
  control: {kind: mean_rate, rate: 128 kbit/s}

network:
  playout: 400 ms
  hops:
    - rate: 2 Mbit/s

variants:
  no motion: {codec.motion.bands: none}
  lowest band: {codec.motion.bands: lowest}
  all bands, shared vectors: {codec.motion.bands: shared_all}
  all bands, own vectors: {codec.motion.bands: own_all}
  picture, least error: {codec.prediction: picture, codec.motion.choice: error}
  picture, error + rate: {codec.prediction: picture, codec.motion.choice: rate}
  picture, full cost: {codec.prediction: picture, codec.motion.choice: rd}

sweep:
  codec.control.rate: [64 kbit/s, 128 kbit/s, 256 kbit/s]
