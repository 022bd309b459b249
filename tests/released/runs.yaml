# Small runs that between them use every part of release 0.1. fingerprints.json pins their tables.
# A name that begins with "network" has no video, and gives the same bytes on any processor.
network-sources:
  network:
    duration: 2 s
    warmup: 100 ms
    hops:
      - rate: 10 Mbit/s
        buffer: 30
        traffic:
          - {kind: poisson, load: 0.2}
          - {kind: cbr, load: 0.02, count: 5, clp: 1}
          - {kind: onoff, count: 6, peak: 1 Mbit/s, on: 10 ms, off: 20 ms}
          - {kind: onoff, count: 2, peak: 1 Mbit/s, on: 5 ms, off: 20 ms, periods: pareto}
          - {kind: mmpp, count: 2, rates: [400 cells/s, 4000 cells/s], dwell: [20 ms, 5 ms]}
          - {kind: ar1, rate: 500 kbit/s, count: 2}
          - {kind: dar1, rate: 500 kbit/s, pacing: burst}
  sweep: {network.engine: [batch, cell]}
network-policies:
  network:
    duration: 1 s
    hops:
      - rate: 10 Mbit/s
        buffer: 24
        traffic:
          - {kind: poisson, name: a, load: 0.45, pdu: 4}
          - {kind: onoff, name: b, count: 5, peak: 3 Mbit/s, on: 5 ms, off: 10 ms, clp: 1, pdu: 6}
  sweep:
    network.hops.0.discard: [{kind: tail}, {kind: threshold, threshold: 12}, {kind: pushout}, {kind: epd, threshold: 12}, {kind: ppd}]
    network.hops.0.scheduler: [{kind: fifo}, {kind: priority}, {kind: priority, by: flow, order: [b, a], limit: 16}, {kind: wrr, by: flow, weights: {a: 3, b: 1}}]
network-path:
  replications: 2
  output: {cells: true}
  network:
    duration: 300 ms
    hops:
      - rate: 5 Mbit/s
        buffer: 10
        delay: 1 ms
        loss: {kind: gilbert, rate: 2%, burst: 4}
        traffic:
          - {kind: poisson, name: long, load: 0.5, hops: 3, policer: {pcr: 4 Mbit/s, cdvt: 200 us, scr: 2 Mbit/s, mbs: 10}}
          - {kind: poisson, load: 0.4, policer: {pcr: 3 Mbit/s, action: drop}}
      - rate: 4 Mbit/s
        buffer: 8
        discard: {kind: pushout}
        loss: {kind: bernoulli, rate: 1%, cells: low}
        traffic: [{kind: cbr, load: 0.1, count: 3, hops: 2, phase: 0 s}]
      - rate: 4 Mbit/s
        buffer: 1
        loss: {kind: outage, start: 100 ms, length: 10 ms}
subband:
  video: &clip {source: "sample:carphone", size: 80x64, frames: 8}
  network: &lossy {hops: [{loss: {kind: bernoulli, rate: 8%, cells: all}}]}
  variants:
    default: {}
    step: {codec: {control: {kind: step, step: 10}, leak: 0.7, refresh: 3}}
    picture: {codec: {prediction: picture, control: {kind: step, step: 12}}}
    requantisation: {codec: {layering: requantisation, prediction: picture, base_leak: 0.9}}
    single: {codec: {layering: single, intra_period: 4, weights: visual}}
    rate: {codec: {control: {kind: mean_rate, rate: 150 kbit/s}}}
    smoothed: {codec: {control: {kind: cbr, rate: 150 kbit/s}}}
    motion: {codec: {motion: {bands: own_all, choice: rd, overlap: true}, dct: all}}
    half: {codec: {resolution: half, filter: cdf97}}
    full: {codec: {decomposition: full, levels: 1}}
    auto: {codec: {leak: auto, expected_loss: 0.05}}
paper-coders:
  video: {<<: *clip, frames: 3}
  network: *lossy
  variants:
    pursuit: {codec: {residual: {kind: pursuit, atoms: 30}}}
    directional: {codec: {decomposition: directional}}
transport:
  video: *clip
  network:
    playout: 60 ms
    hops:
      - rate: 1 Mbit/s
        buffer: 60
        discard: {kind: threshold, threshold: 40}
        loss: {kind: gilbert, rate: 5%, burst: 2, cells: all}
        traffic: [{kind: poisson, load: 0.5}, {kind: copies, count: 1}]
  variants:
    aal1: {transport: {aal: aal1, interleave: true, pacing: burst}}
    aal5: {transport: {aal: aal5, priority: false}}
    fec: {transport: {fec: {base: {data: 8, parity: 2}}}}
    both: {transport: {aal: aal5, fec: {base: {data: 6, parity: 3}, enhancement: {data: 10, parity: 1}}}}
    policed: {network: {contracts: {video: {policer: {scr: 150 kbit/s, mbs: 20, pcr: 1 Mbit/s}}}}}
    flows: {flows: [{name: other, video: {source: "synthetic:scene", size: 64x48, frames: 6}, start: 10 ms}]}
standard:
  video: {source: "sample:carphone", frames: 10}
  network: {hops: [{loss: {kind: bernoulli, rate: 3%, cells: low}}]}
  transport: {aal: aal5}
  variants:
    h261: {codec: {kind: h261, high_priority: [I]}}
    h263: {codec: {kind: h263, high_priority: [I]}}
    mpeg2: {codec: {kind: mpeg2, b_frames: 2, high_priority: [I, P]}}
    mpeg4: {codec: {kind: mpeg4, gop: 4, high_priority: [I]}}
    h264: {codec: {kind: h264, b_frames: 2, high_priority: [I]}}
    h264-rate: {codec: {kind: h264, high_priority: [I], control: {kind: cbr, rate: 200 kbit/s}}}
