name: peaks
goal: maximize
budget: 80
seed: 1
parameters:
  x: { min: -3, max: 3 }
  y: { min: -3, max: 3 }
objective:
  module: ./peaks.mjs
