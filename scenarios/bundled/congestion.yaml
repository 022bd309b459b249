# Layered video shares a multiplexer with ever more data: what is lost, and what does it cost?
#
# Save a copy to change:  atmvideo show congestion > mine.yaml
name: congestion
replications: 4              # runs of each point; the intervals come from their spread

video:
  source: sample:carphone    # or a file of your own, such as clips/foreman_cif.y4m
  duration: 18 s             # a shorter clip is played forwards and backwards
  warmup: 2 s                # sent, but left out of the results

codec:
  leak: 0.9                  # an error in the detail fades by this factor in every frame
  refresh: 30                # the base is renewed once a second, so that it too can heal
  control: {kind: distortion, psnr: 36}   # constant quality, so the rate varies

network:
  playout: 200 ms            # a cell that comes later than this after capture counts as lost
  hops:
    - rate: 2 Mbit/s
      buffer: 100            # cells, counting the one being sent
      # The coarse picture travels on CLP=0 and the detail on CLP=1. The last 30 places are kept
      # for CLP=0, so congestion blurs the picture instead of breaking it.
      discard: {kind: threshold, threshold: 70}
      traffic:
        - {kind: poisson, name: data, clp: 0, load: 0.5}

sweep:
  network.hops.0.traffic.0.load: [0.7, 0.8, 0.82, 0.84, 0.86, 0.88, 0.9]
