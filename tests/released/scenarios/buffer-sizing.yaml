# How large a buffer is enough? It depends on the traffic far more than on the load.
#
# Three kinds of traffic load a line to 0.85. Periodic sources and Poisson cells collide only cell
# by cell, and a few dozen places absorb that. Bursts overload the line for milliseconds on end,
# and a small buffer barely helps. The dotted lines are each kind's queueing model.
name: buffer-sizing
replications: 16

network:                     # no video section: only the network is studied
  duration: 15 s
  warmup: 200 ms
  hops:
    - rate: 10 Mbit/s
      buffer: 20

variants:
  Poisson:                   # M/D/1/K, which is exact
    network.hops.0.traffic: [{kind: poisson, load: 0.85}]
  periodic:                  # N·D/D/1, an upper bound
    # A replication draws the phases once and then repeats itself, so its interval is wide,
    # and seeing no loss says only that these few phases were harmless.
    network.hops.0.traffic: [{kind: cbr, count: 50, load: 0.017}]
  bursts:                    # the fluid model, which misses the collisions of single cells
    network.hops.0.traffic: [{kind: onoff, count: 50, load: 0.017, peak: 1 Mbit/s, on: 20 ms}]

sweep:
  network.hops.0.buffer: [3, 5, 8, 12, 20, 30, 100]
