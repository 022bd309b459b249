# Our coder against H.264 and VP9 at one wire rate and one delay, without feedback.
#
# Two things go wrong. A crowded multiplexer drops CLP=1 cells first; the line loses cells at
# random, blind to priority. Each variant is made for one of the two and keeps its settings.
#
# Without congestion H.264 with light FEC does best. Under congestion alone our two layers do: they
# lose only refinement. Against random loss priority is no use, and VP9, whose pictures must arrive
# whole, shows none. Under both, only the heavy code holds, at a cost of 5 dB on a clean line.
# docs/background/contest.md has longer calls, HEVC and AV1, bursts and feedback.
name: contest
replications: 4

video:
  source: sample:carphone
  step: 3                    # 10 frames/s
  luma_only: true
  duration: 20 s
  warmup: 2 s

codec:
  control: {kind: mean_rate, rate: 160 kbit/s}   # everything counts: headers, padding and parity

network:
  playout: 250 ms
  contracts:                 # CLP=0 cells beyond 100 kbit/s become CLP=1, whoever sends them
    video: {policer: {pcr: 100 kbit/s, cdvt: 500 ms, cells: high, action: tag}}
  hops:
    - rate: 2 Mbit/s
      delay: 20 ms
      buffer: 100
      discard: {kind: pushout}
      traffic:
        - &neighbours {kind: onoff, name: high, count: 5, rate: 160 kbit/s, peak: 400 kbit/s, on: 40 ms}
        - {<<: *neighbours, name: low, count: 0, clp: 1}
      loss: {kind: bernoulli, rate: 0, cells: all}

sweep:
  network.hops.0.traffic.1.count: [0, 6]         # loads of 0.48 and 0.96
  network.hops.0.loss.rate: [0, 5%]

variants:
  subband, two layers:
    codec.preset: efficient
    codec.layering: requantisation   # a coarse whole picture as the base, and its refinement
    codec.coarse: 2
    codec.leak: adaptive
    codec.expected_loss: 0.1
    codec.refresh: 50
    transport.interleave: true

  subband, FEC:
    codec.preset: efficient
    codec.layering: single
    codec.refresh: 50
    transport: {aal: aal5, pdu_cells: 8, interleave: true, fec: {base: {data: 21, parity: 7}}}

  H.264, FEC:
    <<: &x264
      codec.kind: h264
      codec.high_priority: [I, P]
      codec.options: {tune: "psnr,zerolatency"}  # no look-ahead
    codec.gop: 50
    codec.slice_bytes: frame
    transport.fec.base: {data: 21, parity: 7}

  H.264, FEC and intra refresh:
    <<: *x264
    codec.intra_refresh: true
    codec.gop: 10
    codec.options.constrained-intra: 1
    codec.slice_bytes: 176           # four cells, of which the code leaves 46 bytes each
    transport.fec.base: {data: 28, parity: 16}

  VP9, two layers:                   # every second frame goes with CLP=1
    codec.kind: vp9
    codec.temporal_layers: 2
    codec.gop: 20
    codec.slice_bytes: frame
    codec.options: {deadline: realtime, cpu-used: 5}
