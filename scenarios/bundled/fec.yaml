# Error correction recovers a lost cell only if the rest of its block arrives before play-out.
#
# The link loses 3% of the cells, in short bursts. Both Reed-Solomon codes add about 30% to the
# cells. Short blocks are soon complete, but one long burst defeats them. Long blocks recover them
# all here, but the base layer takes about 0.4 s to fill one, so they need a patient viewer.
# `clr` counts the link's losses; `payload_loss` in runs.csv is what is left after recovery.
name: fec
replications: 6

video:
  source: sample:carphone
  duration: 10 s
  warmup: 2 s

codec:
  leak: 0.9
  refresh: 30
  control: {kind: distortion, psnr: 36}

transport:
  aal: aal1

network:
  hops:
    - rate: 2 Mbit/s
      loss: {kind: gilbert, rate: 3%, burst: 2, cells: all}

variants:
  no code: {}
  short blocks:              # recovers any 3 of 15 cells
    transport.fec: {base: &short {data: 12, parity: 3}, enhancement: *short}
  long blocks:               # recovers any 24 of 120
    transport.fec: {base: &long {data: 96, parity: 24}, enhancement: *long}

sweep:                       # from capture to display
  network.playout: [40 ms, 100 ms, 250 ms, 600 ms]
