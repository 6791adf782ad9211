name: lynx-hare-fit
goal: fit
budget: 150                                # at most: a fit stops once it has converged
seed: 1
parameters:
  a: { min: 0.2, max: 1.5, scale: log }    # hares born per hare and year
  b: { min: 0.01, max: 0.1, scale: log }   # hares eaten per hare, thousand lynx and year
  c: { min: 0.2, max: 1.5, scale: log }    # lynx dying per lynx and year
  d: { min: 0.01, max: 0.1, scale: log }   # lynx born per lynx, thousand hares and year
observations:
  file: pelts.csv                          # year, hare, lynx
  along: year
  scale: log                               # errors grow with the counts
objective:
  module: ./simulate.mjs
  timeout: 1m
