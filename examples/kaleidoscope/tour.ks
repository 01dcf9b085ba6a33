# Every value is a double. The value of an expression outside any function is printed.
def fibonacci(n)
  if n < 2 then n else fibonacci(n - 1) + fibonacci(n - 2);

fibonacci(30);

# `extern` reaches the C library, and the output functions printd and putchard.
extern sqrt(x);
extern putchard(code);

def hypotenuse(a, b)
  var squares = a * a + b * b in
    sqrt(squares);

hypotenuse(3, 4);

# A program may define operators, a binary one with its precedence. This one is a sequence.
def binary : 1 (first, second) second;
def unary - (x) 0 - x;

# `for` tests its condition before each round. Its step is 1 unless it is given.
def triangle(rows)
  var stars in
    (for row = rows, 0 < row, -1 in
      (for column = 0, column < row in
        putchard(42) : stars = stars + 1) :
      putchard(10)) :
    stars;

triangle(4);
