# Constant quality or constant rate? The same clip at the same mean rate on the wire, both ways.
name: vbr-vs-cbr

video:
  source: sample:carphone

codec:
  prediction: picture
  leak: 1

network:
  playout: 500 ms
  hops:
    - rate: 10 Mbit/s

variants:
  VBR:
    codec.control: {kind: mean_rate, rate: 256 kbit/s}
  CBR, 1 frame of buffer:
    codec.control: {kind: cbr, rate: 256 kbit/s, buffer_frames: 1}
  CBR, 10 frames of buffer:
    codec.control: {kind: cbr, rate: 256 kbit/s, buffer_frames: 10}
