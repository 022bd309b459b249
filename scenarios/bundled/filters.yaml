# Which filter bank? Six transforms at the same rate, as more and more detail cells are lost.
#
# Compare each bank's theory: `atmvideo gain --filter cdf97 --source sample:carphone`. The gain
# ignores the picture's edges and the coder's contexts. The leads shrink as the loss grows.
name: filters
replications: 3

video:
  source: sample:carphone
  step: 3                    # 10 frames/s
  duration: 10 s
  warmup: 2 s
  luma_only: true

codec:
  prediction: picture
  levels: 3                  # a block transform such as dct8 ignores this
  leak: 0.9
  control: {kind: mean_rate, rate: 128 kbit/s}   # equal cost, so that PSNR alone decides

network:
  hops:
    - rate: 2 Mbit/s
      loss: {kind: bernoulli, rate: 0, cells: low}   # the base layer always arrives

sweep:
  codec.filter:              # a file from `atmvideo design --out mine.yaml` may stand here too
    - sskf53                 # the thesis's bank: 5 and 3 taps
    - katto88                # its best design: 8 and 8 taps
    - cdf97                  # JPEG 2000's
    - cqf16                  # orthogonal; without linear phase it must wrap round at the edges
    - quincunx               # not separable
    - dct8                   # blocks, one band for each coefficient
  network.hops.0.loss.rate: [0, 5%, 10%, 20%]
