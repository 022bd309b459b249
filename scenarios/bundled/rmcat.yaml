# How well do NADA and GCC follow a link, and share it? RFC 8867's cases 5.1, 5.2 and 5.4.
#
# In the plots of rates, see how soon each finds new capacity, what a fall costs in queue and
# freezes, and how slowly a late flow gains its share. The RFC's jitter and audio are left out.
name: rmcat

video: &clip
  source: sample:carphone
  step: 3                    # 10 frames/s, to be quick
  duration: 100 s

codec: &coder
  kind: h264                 # subband can follow a ceiling too
  gop: null                  # as in a call: a key frame only when the receiver asks
  options: {preset: ultrafast}
  # All but lossless, so that even this small clip wants about the highest rate allowed.
  control: {kind: quality, quantiser: 1}

transport: &packets
  protocol: rtp              # over UDP and IPv4: every rate counts 40 bytes of headers a packet
  mtu: 1200
  priority: false            # the RFC's queue treats all packets alike
  pacing: burst              # a frame goes to the controller's pacer all at once

feedback: &reports
  interval: 100 ms
  repair: keyframe
  rate: {kind: nada, min: 150 kbit/s, max: 1.5 Mbit/s}   # sets the encoder's ceiling

network:
  playout: 500 ms
  hops:
    - delay: 50 ms
      buffer: 300 ms         # at the rate of the moment
      rate:
        steps: [[0 s, 1 Mbit/s], [40 s, 2.5 Mbit/s], [60 s, 600 kbit/s], [80 s, 1 Mbit/s]]

variants:
  5.1, NADA: {}
  5.1, GCC:
    feedback.rate.kind: gcc

  # Change `kind` above to have GCC in these two as well: the further flows copy those keys.
  5.2, two flows:
    video.duration: 125 s
    network.hops.0.rate.steps:
      [[0 s, 4 Mbit/s], [25 s, 2 Mbit/s], [50 s, 3.5 Mbit/s], [75 s, 1 Mbit/s], [100 s, 2 Mbit/s]]
    flows:
      - &second
        name: second
        video: {<<: *clip, duration: 125 s}
        codec: *coder
        transport: *packets
        feedback: *reports
  5.4, three flows in turn:
    video.duration: 119 s
    network.hops.0.rate: 3.5 Mbit/s
    flows:
      - {<<: *second, start: 20 s, video: {<<: *clip, duration: 99 s}}
      - {<<: *second, name: third, start: 40 s, video: {<<: *clip, duration: 79 s}}
