# How many streams fit a link at 33 dB or better: constant rate, one-layer VBR or layered VBR?
#
# The count includes the measured stream, and all schemes pay for the same refresh. Each is tried
# just above 33 dB, and with 2 dB to spare: that margin costs a quarter of the streams. VBR carries
# about a quarter more than CBR. A second layer adds only a stream or two, but past the limit its
# picture fades by 0.5 to 1 dB a stream, and one layer's by 2 dB or more.
name: capacity
replications: 3

video:
  source: sample:carphone
  step: 3                    # 10 frames/s
  duration: 10 s
  warmup: 2 s
  luma_only: true

codec:
  refresh: 10                # all of them renew what they cannot afford to lose once a second

network:
  playout: 400 ms
  hops:
    - rate: 4 Mbit/s
      buffer: 100
      discard: {kind: pushout}
      traffic:               # the measured stream, and copies that start at random frames
        - {kind: copies, name: others, count: 10, with_original: true}

variants:                    # the two constant rates give 33.2 and 35.1 dB
  CBR at 90 kbit/s:
    codec: {layering: single, control: {kind: cbr, rate: 90 kbit/s}}
  one layer at 33.2 dB:
    codec: {layering: single, control: {kind: distortion, psnr: 33.2}}
  two layers at 33.2 dB:
    codec: {leak: 0.9, control: {kind: distortion, psnr: 33.2}}
  CBR at 125 kbit/s:
    codec: {layering: single, control: {kind: cbr, rate: 125 kbit/s}}
  one layer at 35 dB:
    codec: {layering: single, control: {kind: distortion, psnr: 35}}
  two layers at 35 dB:
    codec: {leak: 0.9, control: {kind: distortion, psnr: 35}}

# Bisection: each count is replicated until it is clear on which side of 33 dB its mean lies.
search:
  key: network.hops.0.traffic.0.count
  find: largest
  between: [30, 60]
  condition: psnr >= 33
  confidence: 0.95
