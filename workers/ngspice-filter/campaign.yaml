name: ngspice-filter
goal: maximize          # the rejection at 3 MHz, in dB
budget: 120
seed: 1
parameters:
  c1: { min: 1e-9, max: 1e-7, scale: log }   # farads
  l1: { min: 1e-6, max: 1e-4, scale: log }   # henries
  c2: { min: 1e-9, max: 1e-7, scale: log }
constraints:
  - loss <= 0.5         # the worst loss up to 1 MHz, in dB
objective:
  command: [ngspice, -b, filter.cir]
  templates: [filter.cir]
  result: { regex: '^rejection = (\S+)' }
  metrics:
    loss: { regex: '^loss = (\S+)' }
  timeout: 1m
