# A neighbour breaks its traffic contract. What does the policer do for the video?
#
# The neighbour has agreed to a sustained rate of 1 Mbit/s and sends up to twice that. Unpoliced,
# it floods the buffer. Tagging marks its excess CLP=1, which saves the video's base layer, but the
# excess still competes with the enhancement, which is CLP=1 too. Dropping protects both.
name: policing
replications: 4

video:
  source: sample:carphone
  duration: 10 s
  warmup: 2 s

codec:
  leak: 0.9
  refresh: 30
  control: {kind: distortion, psnr: 36}

network:
  hops:
    - rate: 2 Mbit/s
      buffer: 150
      discard: {kind: threshold, threshold: 100}
      traffic:
        - {kind: onoff, name: neighbour, rate: 1 Mbit/s, peak: 3 Mbit/s, on: 3 ms}

variants:
  no policer: {}
  tag:                       # pcr and scr: peak and sustained cell rate; mbs: maximum burst size
    network.hops.0.traffic.0.policer: {pcr: 3 Mbit/s, scr: 1 Mbit/s, mbs: 80, action: tag}
  drop:
    network.hops.0.traffic.0.policer: {pcr: 3 Mbit/s, scr: 1 Mbit/s, mbs: 80, action: drop}

sweep:
  network.hops.0.traffic.0.rate: {from: 1 Mbit/s, to: 2 Mbit/s, step: 0.25 Mbit/s}
