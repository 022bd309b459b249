# When does feedback beat leak, refresh and FEC? At one wire rate, as the round trip grows.
#
# The link loses 5% of all cells, in bursts. While a second copy can still meet play-out,
# retransmission hides nearly every loss, and tracking repairs the rest without paying for refresh.
# Tracking alone shows each loss until its news comes back: one frame on a short path, and several
# on a long one. From 100 ms each way no copy is in time, and feedback has lost its lead.
name: feedback
replications: 3

video:
  source: sample:carphone
  step: 3                    # 10 frames/s
  luma_only: true
  duration: 20 s
  warmup: 1 s

codec:
  prediction: picture
  layering: single
  control: {kind: mean_rate, rate: 160 kbit/s}   # parity and retransmissions count too

transport:
  pacing: burst
  interleave: true

network:
  playout: 250 ms
  hops:
    - buffer: 1000
      delay: 10 ms
      loss: {kind: gilbert, rate: 5%, burst: 5}

sweep:                       # one way; the reports take as long
  network.hops.0.delay: [10 ms, 40 ms, 100 ms, 200 ms]

variants:
  leak:
    codec.base_leak: 0.8
  refresh:
    codec.refresh: 3
  FEC:
    transport.fec.base: {data: 36, parity: 18}
    codec.refresh: 9
  retransmission:
    feedback: {retransmit: true}
    codec.refresh: 20
    when network.hops.0.delay >= 100 ms: {codec.refresh: 3}   # no copy is in time
  tracking:
    feedback: {repair: track}
  both:
    feedback: {retransmit: true, repair: track}
