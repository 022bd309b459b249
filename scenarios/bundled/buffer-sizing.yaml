# How large a buffer is enough? It depends on the traffic far more than on the load.
#
# Four kinds of traffic load a line to 0.8, and a rare-event method follows each down to a loss of
# 10⁻¹². Periodic sources and Poisson cells collide only cell by cell, and a few dozen places absorb
# that. Bursts and video scenes overload the line for milliseconds on end, and need hundreds or
# thousands. The dotted lines are each kind's queueing model.
name: buffer-sizing

network:                     # no video section: only the network is studied
  rare: {within: 25%, floor: 1e-13}
  duration: 2 s
  hops:
    - rate: 10 Mbit/s
      buffer: 20

variants:
  periodic:                  # N·D/D/1, an upper bound
    network.hops.0.traffic: [{kind: cbr, count: 50, load: 0.016}]
  Poisson:                   # M/D/1/K, which is exact
    network.hops.0.traffic: [{kind: poisson, load: 0.8}]
  bursts:                    # the fluid model, which misses the collisions of single cells
    network.hops.0.traffic: [{kind: onoff, count: 50, load: 0.016, peak: 1 Mbit/s, on: 5 ms}]
  video:                     # the Chernoff estimate, which misses them too
    network.hops.0.traffic: [{kind: ar1, count: 30, load: 0.02667, correlation: 0.6}]

sweep:
  network.hops.0.buffer: [3, 8, 16, 21, 40, 60, 150, 400, 950]
