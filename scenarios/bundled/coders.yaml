# Which coder? Pursuits, wedges, shapes and objects against the subband coder, at one wire rate.
#
# With nothing lost the subband coder leads. Pursuits and shapes are less than 1 dB behind its
# best, and wedges and the object coder about 2.5 dB. The rate is met over the whole call, so the
# object coder, whose first frame is the dearest, has 5% less of it after the warm-up.
#
# Under loss, what goes into the base matters more than the coder. Pursuits lead at 20%, as two
# thirds of their cells are base cells. Shapes hold up because their base is the whole picture,
# coarsely quantised. Layer the subband coder in that way and it does as well.
#
# The object coder falls fastest, as it is meant to: it gives up the background to keep the
# object whole, and PSNR counts every pixel.
name: coders
replications: 3

video:
  source: sample:carphone
  step: 3                    # 10 frames/s
  duration: 6 s
  warmup: 2 s
  luma_only: true

codec:
  prediction: picture
  leak: 0.9
  control: {kind: mean_rate, rate: 96 kbit/s}   # equal cost, so that PSNR alone decides

network:
  hops:
    - rate: 2 Mbit/s
      loss: {kind: bernoulli, rate: 0, cells: low}   # the base layer always arrives

variants:
  subband: {}                # 9/7 filters, 3 levels; the base is a quarter-size picture
  subband, requantised: {codec.layering: requantisation}
  pursuit: {codec.residual: pursuit}   # Gabor atoms in four bands; the base is the lowest
  directional: {codec.decomposition: directional}
  shapes: {codec.residual: {kind: shapes, padding: lowpass}}   # `optimal` is slower
  object: {codec.residual: {kind: object, mask: ellipse}}      # or your own mask.png

sweep:
  network.hops.0.loss.rate: [0, 5%, 10%, 20%]
