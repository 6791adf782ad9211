name: ngspice-filter
goal: maximize          # the rejection at 3 MHz, in dB
budget: 120
seed: 1
parameters:
  c1: { min: 1e-9, max: 2e-8, scale: log }   # farads
  l1: { min: 2e-6, max: 4e-5, scale: log }   # henries
  c2: { min: 1e-9, max: 2e-8, scale: log }
constraints:
  - loss <= 0.5         # the worst loss up to 1 MHz, in dB
objective:
  command: [ngspice, -b, filter.cir]
  templates: [filter.cir]
  result: { regex: '^rejection = (\S+)' }
  metrics:
    loss: { regex: '^loss = (\S+)' }
  timeout: 1m
