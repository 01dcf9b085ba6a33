def half(x) y / 2;
def half(x)
  x / 2;
half(5);
def half(x) x;
half(1, 2);
1 + ;
extern printd(x); printd(7);
extern later(x); later(2);
def later(x) x + 1; later(2);
extern cos(x); cos(0)
