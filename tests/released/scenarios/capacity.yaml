# How many streams fit a link at 33 dB or better: constant rate, one-layer VBR or layered VBR?
#
# One stream is measured. The others are copies of it that start at random frames, so add one to
# each count. All three are coded at 35 dB on average, which leaves 2 dB for the network to take.
# One layer loses that as soon as the link is full. Two layers go on, by shedding detail.
name: capacity
replications: 4

video:
  source: sample:carphone
  step: 3                    # 10 frames/s
  luma_only: true

network:
  playout: 400 ms
  hops:
    - rate: 4 Mbit/s
      buffer: 100
      discard: {kind: threshold, threshold: 70}
      traffic:
        - {kind: copies, name: others, count: 10}

variants:
  CBR:
    codec: {layering: single, refresh: 10, control: {kind: cbr, rate: 120 kbit/s}}
  one-layer VBR:
    codec: {layering: single, refresh: 10, control: {kind: distortion, psnr: 35}}
  layered VBR:
    codec: {leak: 0.8, control: {kind: distortion, psnr: 35}}

# Bisection: each count is replicated until it is clear on which side of 33 dB its mean lies.
search:
  key: network.hops.0.traffic.0.count
  find: largest
  between: [1, 63]
  condition: psnr >= 33
  confidence: 0.95
