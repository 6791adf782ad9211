name: wilson-cowan-fit
goal: fit
budget: 100
seed: 1
noise: true
parameters:
  coupling: { min: 0.5, max: 4 }           # the strength of the connections between regions
  speed: { min: 2, max: 20, scale: log }   # of conduction along the fibres, in m/s
  shared: { min: 0, max: 0.9 }             # the share of the noise that all regions have in common
observations:
  file: target.csv                         # one row for each pair of regions, in the simulation's order
  columns: [correlation]
  ordered: false                           # the rows are no series
objective:
  module: ./simulate.mjs
  timeout: 5m
