# Compare main in Input IR and Optimised IR:
# once the calls are inlined, the compiler
# knows the answer before the program runs.
def square(x) x * x;

def larger(a, b) if a < b then b else a;

def reach(x, y) larger(square(x), square(y));

reach(3, 4);
