# A call shares two hops with data sources that take all they are allowed. ERICA against EFCI.
#
#                  hop 0: 4 Mbit/s   hop 1: 2 Mbit/s
#   video (ABR)    ═══════════════════════════════►
#   download (ABR) ═══════════════════════════════►   from 4 s to 8 s
#   backup (ABR)   ═══════════════►
#   bursts, voice  ───────────────►  ─────────────►   0.6 Mbit/s each, and deaf to RM cells
#
# ERICA's shares are max-min fair. Hop 1 leaves 0.9 × 2 − 0.6 = 1.2 Mbit/s for ABR: all for the
# video, or 0.6 each while the download runs. The backup gets the rest of hop 0, 1.8 Mbit/s.
name: abr

video:
  source: sample:carphone
  duration: 12 s
  warmup: 1 s

codec:
  prediction: picture
  layering: single
  control: {kind: step, step: 2}     # so fine that it wants more than its share

feedback:
  rate: {kind: abr, pcr: 2 Mbit/s}   # the allowed rate is the encoder's ceiling
  repair: track

network:
  playout: 200 ms
  hops:
    - rate: 4 Mbit/s
      delay: 5 ms
      buffer: 300
      traffic:
        - {kind: abr, name: download, hops: 2, pcr: 2 Mbit/s, start: 4 s, stop: 8 s}
        - {kind: abr, name: backup}
        - {kind: onoff, name: bursts, count: 4, rate: 150 kbit/s, peak: 450 kbit/s}
    - rate: 2 Mbit/s
      delay: 5 ms
      buffer: 300
      traffic:
        - {kind: cbr, name: voice, rate: 600 kbit/s}

variants:
  ERICA:                     # the switch works out each rate, and its queue stays short
    network.hops.0.abr: {kind: erica, utilisation: 0.9}
    network.hops.1.abr: {kind: erica, utilisation: 0.9}
  EFCI:                      # the switch says only "too much", so rates and queue swing
    network.hops.0.abr: {kind: efci, threshold: 50}
    network.hops.1.abr: {kind: efci, threshold: 50}
