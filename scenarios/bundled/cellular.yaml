# A call on a cellular link: which freezes less and shows more, tracking or x264 with key frames?
#
# Look at frozen_share and psnr_shown, which scores a frozen picture against the moving source.
# No coder can help the outage, and the controller decides more than the coder. For a while after
# a loss NADA discounts long queues, so it misses the fall at 25 s. GCC is safer, but climbs slowly.
name: cellular

video:
  source: sample:carphone
  step: 2                    # 15 frames/s
  duration: 40 s
  warmup: 1 s

transport:
  protocol: rtp
  priority: false            # this link treats all packets alike
  pacing: burst              # a frame goes to the controller's pacer all at once

feedback:
  retransmit: true
  rate: {kind: nada, min: 150 kbit/s, max: 1.5 Mbit/s}

network:
  playout: 400 ms            # what comes later is of no use
  hops:
    - delay: 20 ms
      buffer: 40 kB          # a deeper one trades losses for freezes; try `discard: codel`
      # For a recorded link, write  rate: {file: lte.down}  with a mahimahi trace, or seconds and
      # Mbit/s. This one is generated: 700 kbit/s times exp(x), where each second x becomes 0.8 x
      # plus Gaussian noise of deviation 0.45. An outage of 2 s is put in at 15 s.
      rate:
        steps: [
          [0 s, 700 kbit/s], [1 s, 820 kbit/s], [2 s, 1150 kbit/s], [3 s, 1210 kbit/s],
          [4 s, 600 kbit/s], [5 s, 930 kbit/s], [6 s, 1080 kbit/s], [7 s, 780 kbit/s],
          [8 s, 990 kbit/s], [9 s, 1090 kbit/s], [10 s, 1140 kbit/s], [11 s, 1040 kbit/s],
          [12 s, 1230 kbit/s], [13 s, 790 kbit/s], [14 s, 720 kbit/s], [15 s, 0 kbit/s],
          [17 s, 780 kbit/s], [18 s, 670 kbit/s], [19 s, 470 kbit/s], [20 s, 460 kbit/s],
          [21 s, 500 kbit/s], [22 s, 470 kbit/s], [23 s, 910 kbit/s], [24 s, 1360 kbit/s],
          [25 s, 350 kbit/s], [26 s, 170 kbit/s], [27 s, 210 kbit/s], [28 s, 220 kbit/s],
          [29 s, 310 kbit/s], [30 s, 400 kbit/s], [31 s, 1160 kbit/s], [32 s, 640 kbit/s],
          [33 s, 550 kbit/s], [34 s, 1440 kbit/s], [35 s, 1670 kbit/s], [36 s, 1890 kbit/s],
          [37 s, 1230 kbit/s], [38 s, 520 kbit/s], [39 s, 600 kbit/s]]

sweep:
  feedback.rate.kind: [nada, gcc]

# Both aim at about 48 dB, and settle for less when the controller's ceiling is lower.
variants:
  tracking:
    codec: {preset: efficient, layering: single, control: {kind: distortion, psnr: 48}}
    feedback.repair: track
  x264:
    codec: {kind: h264, gop: null, control: {kind: quality, quantiser: 13}}
    feedback.repair: keyframe
