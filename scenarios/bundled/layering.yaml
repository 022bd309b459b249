# Which way of layering survives loss best? Six schemes of the thesis at the same rate on the wire.
name: layering
replications: 4

video:
  source: sample:carphone
  step: 3                    # 10 frames/s
  frames: 30
  luma_only: true

codec:
  prediction: picture
  control: {kind: mean_rate, rate: 128 kbit/s}   # equal cost, so that PSNR alone decides

network:
  playout: 400 ms
  hops:
    - rate: 1 Mbit/s
      buffer: 30
      discard: {kind: pushout}   # a full buffer sheds the enhancement first
      traffic:
        - {kind: poisson, name: data, clp: 0, load: 0.8}

variants:
  subband:
    codec.leak: 0.9
  Laplacian pyramid:
    codec.decomposition: laplacian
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
    codec.refresh: 10

sweep:
  network.hops.0.traffic.0.load: [0.7, 0.8, 0.85, 0.9]
