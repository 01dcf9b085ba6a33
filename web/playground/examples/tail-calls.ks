# Each call of gcd is the last thing that it
# does, so tailcallelim makes it a jump. Draw
# the graph before the passes, and after.
def gcd(a, b)
  if a < b then gcd(a, b - a)
  else if b < a then gcd(a - b, b)
  else a;

gcd(1071, 462);
