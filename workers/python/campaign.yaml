name: python
goal: minimize
budget: 30
parameters:
  x: { min: 0, max: 1 }
  y: { min: 0, max: 1 }
objective:
  command: [python3, simulate.py, "{x}", "{y}"]
