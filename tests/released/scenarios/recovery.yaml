# One outage of the enhancement layer: how fast does each leak heal the picture?
#
# After the outage the error's energy falls by leak² in every frame: 0.9 dB a frame at leak 0.9,
# 3.1 dB at 0.7, and never at 1. Look at the plot of PSNR against time.
name: recovery

video:
  source: sample:carphone

codec:
  control: {kind: distortion, psnr: 36}

network:
  hops:
    - rate: 10 Mbit/s        # room to spare: the outage is the only cause of loss
      loss: {kind: outage, start: 1 s, length: 200 ms, cells: low}   # low: CLP=1 only

sweep:
  codec.leak: [0.7, 0.9, 0.97, 1.0]
