# The same problem with the misfit reduced to one number, as for any objective that is not a fit.
name: lynx-hare
goal: minimize
budget: 150
seed: 1
parameters:
  a: { min: 0.2, max: 1.5, scale: log }    # hares born per hare and year
  b: { min: 0.01, max: 0.1, scale: log }   # hares eaten per hare, thousand lynx and year
  c: { min: 0.2, max: 1.5, scale: log }    # lynx dying per lynx and year
  d: { min: 0.01, max: 0.1, scale: log }   # lynx born per lynx, thousand hares and year
objective:
  module: ./misfit.mjs
  timeout: 1m
