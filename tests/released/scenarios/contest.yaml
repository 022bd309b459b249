# Our coder against H.264, MPEG-2 and H.261 at one wire rate, under congestion and random loss.
#
# Two things go wrong. Copies of the stream fill the link, and the multiplexer then drops CLP=1
# cells first. The line also loses cells at random, blind to priority, so our base is hit as well.
# Each entrant's `when` lines hold the settings that short searches found best at each loss.
#
# Without loss H.264 wins. Under congestion alone, two layers do best. Against random loss priority
# is no use and FEC is the remedy, with which H.264 leads by 0.5 dB on a calm link.
# docs/contest.md has a fuller table, with MPEG-2 and H.261 in every class.
name: contest
replications: 8

video:
  source: sample:carphone
  step: 3                    # 10 frames/s
  luma_only: true

codec:
  control: {kind: mean_rate, rate: 160 kbit/s}   # everything counts: headers, padding and parity

network:
  playout: 200 ms
  hops:
    - rate: 4 Mbit/s         # 25 streams fill it
      buffer: 100
      discard: {kind: pushout}
      traffic:
        - {kind: copies, name: others, count: 15}
      loss: {kind: bernoulli, rate: 0, cells: all}

sweep:
  network.hops.0.loss.rate: [0, 1%, 5%]
  network.hops.0.traffic.0.count: [15, 24, 26]   # loads of 0.64, 1 and 1.08

variants:
  subband, priority:
    codec.prediction: picture
    codec.layering: requantisation   # a coarse whole picture as the base, and its refinement
    codec.coarse: 1.5
    codec.leak: 0.8
    when network.hops.0.loss.rate >= 1%: {codec.refresh: 9}
    when network.hops.0.loss.rate >= 5%: {codec.refresh: 4}

  subband, no priority:
    codec.prediction: picture
    codec.layering: single
    when network.hops.0.loss.rate >= 1%: {codec.refresh: 9}
    when network.hops.0.traffic.0.count >= 24: {codec.refresh: 9}
    when network.hops.0.loss.rate >= 5%: {codec.refresh: 4}
    when network.hops.0.traffic.0.count >= 26: {codec.refresh: 3}

  subband, FEC:
    codec.prediction: picture
    codec.layering: single
    <<: &fec                         # congestion loses cells in bursts, and needs the most parity
      when network.hops.0.loss.rate >= 1%: {transport.fec.base: {data: 24, parity: 3}}
      when network.hops.0.loss.rate >= 5%: {transport.fec.base: {data: 24, parity: 7}}
      when network.hops.0.traffic.0.count >= 24: {transport.fec.base: {data: 24, parity: 12}}

  H.264, priority:                   # B frames go with CLP=1
    codec.kind: h264
    codec.high_priority: [I, P]
    codec.b_frames: 2
    codec.gop: none
    codec.options: {mbtree: 0, ref: 1, constrained-intra: 1}
    when network.hops.0.traffic.0.count >= 24: {codec.slice_bytes: 40}
    when network.hops.0.loss.rate >= 1%: {codec.slice_bytes: 40, codec.gop: 6}
    when network.hops.0.loss.rate >= 5%: {codec.gop: 3}

  H.264, no priority:
    codec.kind: h264
    codec.high_priority: [I, P, B]
    codec.b_frames: 3
    codec.gop: none
    codec.slice_bytes: frame
    codec.options: {mbtree: 0}
    when network.hops.0.loss.rate >= 1%: {codec.gop: 4, codec.b_frames: 1, codec.slice_bytes: 88}
    when network.hops.0.loss.rate >= 5%: &tough {codec.gop: 2, codec.b_frames: 0, codec.slice_bytes: 40}
    when network.hops.0.traffic.0.count >= 24: *tough

  H.264, FEC:
    codec.kind: h264
    codec.high_priority: [I, P, B]
    codec.gop: none
    codec.slice_bytes: 452           # ten cells, of which the code leaves 46 bytes each
    codec.options: {mbtree: 0}
    <<: *fec
    when network.hops.0.traffic.0.count >= 26:   # small intra frames, which a burst seldom wrecks
      {codec.gop: 20, codec.slice_bytes: 176, codec.options.ipratio: 0.7}

  MPEG-2, FEC:                       # the older two appear only with FEC, their best protection
    codec.kind: mpeg2
    <<: [*fec, &older {
      codec.high_priority: [I, P, B], codec.gop: 20, codec.slice_bytes: 452,
      codec.options: {mbd: rd, trellis: 1, cmp: satd, subcmp: satd}}]

  H.261, FEC:
    codec.kind: h261
    <<: [*fec, *older]
    when network.hops.0.traffic.0.count >= 26: {transport.fec.base: {data: 24, parity: 18}}
