# Which coder? Pursuits, wedges, shapes and objects against the subband coder, at one wire rate.
name: coders
replications: 3

video:
  source: sample:carphone
  step: 3                    # 10 frames/s
  frames: 20
  luma_only: true

codec:
  prediction: picture
  leak: 0.9
  control: {kind: mean_rate, rate: 96 kbit/s}

network:
  hops:
    - rate: 2 Mbit/s
      loss: {kind: bernoulli, rate: 0, cells: low}   # the base layer always arrives

variants:
  subband: {}
  subband, requantised: {codec.layering: requantisation}
  pursuit: {codec.residual: pursuit}
  directional: {codec.decomposition: directional}
  shapes: {codec.residual: {kind: shapes, padding: lowpass}}
  object: {codec.residual: {kind: object, mask: ellipse}}

sweep:
  network.hops.0.loss.rate: [0, 0.05, 0.1, 0.2]
