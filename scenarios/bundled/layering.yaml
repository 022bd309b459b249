# Which way of layering survives loss best? Six schemes of the thesis at the same rate on the wire.
name: layering
replications: 3

video:
  source: sample:carphone
  step: 3                    # 10 frames/s
  frames: 30
  luma_only: true

codec:
  prediction: picture
  control: {kind: mean_rate, rate: 128 kbit/s}   # equal cost, so that PSNR alone decides

network:
  hops:
    - rate: 2 Mbit/s
      loss: {kind: bernoulli, rate: 0, cells: low}   # the base layer always arrives

variants:
  subband:
    codec.leak: 0.9
  Laplacian pyramid:
    codec.decomposition: laplacian
    codec.levels: 2
    codec.dct: all
    codec.leak: 0.9
  requantisation (Ghanbari):
    codec.filter: dct8
    codec.layering: requantisation
    codec.leak: 0
  split DCT (Kishino):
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
  network.hops.0.loss.rate: [0, 0.02, 0.1, 0.3]
