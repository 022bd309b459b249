# Constant quality or constant rate? The same clip at the same mean rate on the wire, both ways.
#
# A constant rate (Katto 1991, fig. 5.1a) makes the quantiser follow the buffer, so the quality
# swings by several dB. A variable rate holds every frame to one quality, and lets the cells swing
# instead. The mean PSNR hardly differs: see the worst frames, and psnr-vs-time-compared.png.
# The `capacity` scenario shows what the swings cost a network.
name: vbr-vs-cbr

video:
  source: sample:carphone
  duration: 18 s
  warmup: 2 s

codec:
  prediction: picture
  leak: 1

network:
  playout: 500 ms            # long enough for the larger buffer, which delays by up to 333 ms
  hops:
    - rate: 10 Mbit/s        # nothing is lost: only the control differs

variants:
  VBR:                       # finds the constant quality that has this mean rate
    codec.control: {kind: mean_rate, rate: 256 kbit/s}
  CBR, 1 frame of buffer:
    codec.control: {kind: cbr, rate: 256 kbit/s, buffer_frames: 1}
  CBR, 10 frames of buffer:
    codec.control: {kind: cbr, rate: 256 kbit/s, buffer_frames: 10}
