import sys

x, y = map(float, sys.argv[1:])
print((x - 0.3) ** 2 + (y - 0.7) ** 2)  # the last line printed is the result
