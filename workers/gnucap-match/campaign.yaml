name: gnucap-match
goal: maximize          # the share of the source's available power that reaches the load
budget: 50
parameters:
  l: { min: 1e-6, max: 1e-4, scale: log }     # henries
  c: { min: 1e-10, max: 1e-8, scale: log }    # farads
  load: { value: 200 }                        # ohms
objective:
  command: [gnucap]
  stdin: match.ckt
  failIf: [{ regex: '\^ \?' }]                # gnucap marks a line that it cannot read, goes on, and exits with 0
  metrics:
    volts: { regex: '^#Freq.*\n\s*\S+\s+(\S+)' }
    power: { formula: volts^2 / load }
  result: { formula: power * 4 * 50 }
  timeout: 1m
