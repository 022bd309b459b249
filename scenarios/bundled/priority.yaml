# What does cell loss priority buy? The same video with and without it, over rising load.
#
# With priority the multiplexer sheds detail (CLP=1) to save the base layer and its motion
# vectors. It then drops more of the video's cells, yet the picture suffers less.
name: priority
replications: 5

video:
  source: sample:carphone

codec:
  leak: 0.9
  refresh: 30                # renew the base layer once a second, so that it too can heal
  control: {kind: distortion, psnr: 36}

network:
  hops:
    - rate: 2 Mbit/s
      buffer: 100
      discard: {kind: pushout}   # when full, a CLP=0 cell takes the place of a waiting CLP=1 cell
      traffic:
        - {kind: poisson, name: data, clp: 0, load: 0.5}

variants:                    # each variant is a curve of its own
  with priority: {}
  without priority:
    transport.priority: false   # every cell goes with CLP=0

sweep:
  network.hops.0.traffic.0.load: [0.6, 0.7, 0.75, 0.8, 0.85, 0.9]
