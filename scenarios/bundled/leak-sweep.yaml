# Which leak coefficient gives the best picture through a congested multiplexer?
#
# The detail bands are predicted as leak × their last reconstruction. With leak 1 the coder is at
# its most thrifty, but a lost cell scars the picture for good, so the longer the call, the worse.
# With leak 0 a loss is gone in the next frame, but every frame pays for its detail in full, and the
# extra cells add to the congestion. The best value lies between (Katto 1991, section 5.3.2).
name: leak-sweep
replications: 3

video:
  source: sample:carphone
  duration: 14 s             # the clip lasts 4 s, and is played forwards and backwards
  warmup: 2 s                # sent, but left out of the results

codec:
  control: {kind: distortion, psnr: 36}   # every leak gives 36 dB before the network

network:
  hops:
    - rate: 2 Mbit/s
      buffer: 100
      # Detail (CLP=1) is refused as soon as a queue builds up. The base always finds room.
      discard: {kind: threshold, threshold: 14}
      traffic:
        - {kind: poisson, name: data, clp: 0, load: 0.75}

sweep:
  # Every point meets the same data cells, so the differences come from the leak alone.
  codec.leak: [0, 0.5, 0.7, 0.8, 0.9, 0.95, 1.0]
