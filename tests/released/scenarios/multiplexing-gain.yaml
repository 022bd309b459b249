# Statistical multiplexing: at the same load, more sources on a faster line lose fewer cells.
#
# Each source is on for a quarter of the time, and the line gives each 1.4 times its mean rate:
# far less than its peak. Among a few sources, a handful of coinciding bursts overloads the line.
# Among many, the bursts average out. The dotted line is the Anick-Mitra-Sondhi fluid model.
name: multiplexing-gain
replications: 4

network:                     # no video section: only the network is studied
  duration: 120 s
  warmup: 1 s
  hops:
    - rate: 2.8 Mbit/s
      buffer: 200
      traffic:
        - {kind: onoff, name: bursty, count: 4, peak: 2 Mbit/s, on: 20 ms, off: 60 ms}

sweep:                       # two keys that vary together, so that the load stays at 0.71
  network.hops.0.traffic.0.count, network.hops.0.rate:
    - [4, 2.8 Mbit/s]
    - [8, 5.6 Mbit/s]
    - [16, 11.2 Mbit/s]
    - [32, 22.4 Mbit/s]
    - [64, 44.8 Mbit/s]
    - [96, 67.2 Mbit/s]
    - [128, 89.6 Mbit/s]
