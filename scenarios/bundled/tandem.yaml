# Two videos on a path of three hops: loss and delay add up along the way.
#
# The first video crosses all three hops, the second only the last. Trunk traffic stays for two
# hops, and local traffic for one. network.csv has each hop's part, and paths.csv the sums.
# With a queue of their own that is always served first, the videos no longer feel the load;
# the other traffic pays for that.
name: tandem
replications: 5

video:
  source: sample:carphone
  duration: 10 s
  warmup: 2 s

codec: &codec
  leak: 0.9
  refresh: 30
  control: {kind: distortion, psnr: 36}

flows:                       # further video flows, each with its own clip and codec
  - name: nearby
    video: {source: "synthetic:scene", size: qcif, frames: 120, duration: 10 s, warmup: 2 s}
    codec: *codec
    enter: 2                 # hops are counted from 0

network:
  playout: 100 ms            # from capture; a later cell counts as lost
  hops:
    - rate: 4 Mbit/s
      buffer: 100
      delay: 5 ms
      discard: {kind: pushout}
      traffic:
        - {kind: onoff, name: trunk, count: 10, load: 0.04, peak: 1 Mbit/s, hops: 2}
        - {kind: poisson, name: local, load: 0.35}
    - rate: 4 Mbit/s
      buffer: 100
      delay: 20 ms
      discard: {kind: pushout}
      traffic:
        - {kind: mmpp, name: local, load: 0.3}
    - rate: 4 Mbit/s
      buffer: 100
      delay: 5 ms
      discard: {kind: pushout}
      traffic:
        - {kind: ar1, name: local, count: 6, load: 0.125}

variants:
  one queue: {}
  video first:               # `limit` keeps the other queue from taking the whole buffer
    network.hops.0.scheduler: &first {kind: priority, by: flow, order: [video, nearby], limit: 80}
    network.hops.1.scheduler: *first
    network.hops.2.scheduler: *first

sweep:                       # the load of each of the ten trunk sources
  network.hops.0.traffic.0.load: [0.02, 0.04, 0.05, 0.06]
