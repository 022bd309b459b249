# How many streams fit an OC-3 link, if at most one base-layer cell in 10⁹ may be lost?
#
# Every stream is the same clip, coded at 38 dB and started at a random moment. Peak-rate allocation
# books each for the rate of its largest frame. One layer shares the link statistically, and all its
# cells count as base. With two layers the multiplexer sheds the enhancement first, so the link can
# be overbooked many times. The table of points shows what that costs in PSNR.
name: admission

network:
  rare: {within: 40%, floor: 1e-12}   # ten streams more change the loss by far more than 40%
  duration: 1 s
  hops:
    - rate: 149.76 Mbit/s
      buffer: 100
      traffic:
        - {kind: copies, name: streams, count: 100, with_original: true}

variants:
  peak rate:                 # the largest frame has 73 cells, and there are 30 frames a second
    network.hops.0.traffic: [{kind: cbr, name: streams, count: 100, rate: 2190 cells/s}]
  one layer:
    video: {source: sample:carphone, frames: 60}
    codec: {layering: single, control: {kind: distortion, psnr: 38}}
  layered:
    video: {source: sample:carphone, frames: 60}
    codec: {leak: 0.8, control: {kind: distortion, psnr: 38}}
    network.hops.0.discard: {kind: threshold, threshold: 50}

search:
  key: network.hops.0.traffic.0.count
  find: largest
  between: [100, 1600]
  step: 10
  condition: clr_high <= 1e-9
  max_replications: 2
