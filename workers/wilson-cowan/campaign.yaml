name: wilson-cowan
goal: minimize
budget: 100
seed: 1
noise: true
parameters:
  coupling: { min: 1, max: 8, scale: log }   # the strength of all long-range connections
  drive: { min: 0.4, max: 1.6 }              # the steady input to each region
  speed: { min: 2, max: 25, scale: log }     # of conduction along the fibres, in m/s
objective:
  module: ./simulate.mjs
  timeout: 5m
