# What does cell loss priority buy? The same video with and without it, over rising load.
#
# Ever more streams share a link. Both variants lose about as many cells, but with priority the
# multiplexer sheds detail (CLP=1) and spares the base layer and its motion vectors.
#
# That holds because every stream marks its cells. A stream that alone offers CLP=1 cells takes
# the losses of all the others: beside CLP=0 Poisson data that overloads the link, priority makes
# its picture worse.
name: priority
replications: 5

video:
  source: sample:carphone
  duration: 10 s
  warmup: 2 s

codec:
  leak: 0.9
  refresh: 30                # renew the base layer once a second, so that it too can heal
  control: {kind: distortion, psnr: 36}

network:
  hops:
    - rate: 10 Mbit/s
      buffer: 100
      discard: {kind: pushout}   # when full, a CLP=0 cell takes the place of a waiting CLP=1 cell
      traffic:
        - {kind: copies, name: others, count: 30}   # the same stream, from random frames on

variants:                    # each variant is a curve of its own
  with priority: {}
  without priority:
    transport.priority: false   # every cell goes with CLP=0

sweep:
  network.hops.0.traffic.0.count: [28, 30, 32, 34, 36, 40]
