# Which way of layering survives loss best? Six schemes of the thesis at the same rate on the wire.
#
# The schemes of Katto (1991, section 5.2.2). Without loss the subband coder leads. Ghanbari's and
# Kishino's predict no detail: a loss is gone in the next frame, but at this rate that costs them
# about 5 dB. With a leak for each coefficient (Nomura) the DCT draws level with subbands at 10%
# loss, and leads at 30%. One layer starts well and falls fastest, as all its cells are at risk.
name: layering
replications: 4

video:
  source: sample:carphone
  step: 3                    # 10 frames/s
  duration: 10 s
  warmup: 2 s
  luma_only: true

codec:
  prediction: picture
  control: {kind: mean_rate, rate: 128 kbit/s}   # equal cost, so that PSNR alone decides

network:
  hops:
    - rate: 2 Mbit/s
      loss: {kind: bernoulli, rate: 0, cells: low}   # the base layer always arrives

variants:
  subband:                   # the base is a picture of a quarter of the width
    codec.leak: 0.9
  Laplacian pyramid:         # the same base, but the details are not subsampled
    codec.decomposition: laplacian
    codec.levels: 2
    codec.dct: all
    codec.leak: 0.9
  requantisation (Ghanbari): # the base is the whole picture, coarsely quantised
    codec.filter: dct8
    codec.layering: requantisation
    codec.leak: 0
  split DCT (Kishino):       # the base is each block's six lowest coefficients
    codec.filter: dct8
    codec.base_bands: 6
    codec.leak: 0
  split DCT with leaks (Nomura):
    codec.filter: dct8
    codec.base_bands: 6
    codec.leak: {H3V0: 0.95, H2V1: 0.95, H1V2: 0.95, H0V3: 0.95, default: 0.85}
  one layer with refresh:
    codec.filter: dct8
    codec.layering: single
    codec.refresh: 10        # every part of the picture is coded afresh once a second
    network.hops.0.loss.cells: all   # it has no base to protect

sweep:
  network.hops.0.loss.rate: [0, 2%, 10%, 30%]
