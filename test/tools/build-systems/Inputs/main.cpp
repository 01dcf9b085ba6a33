extern "C" double root(double);
extern "C" int printf(const char *, ...);

int main(int count, char **) {
  try {
    throw root(27.0 * count);
  } catch (double value) {
    printf("the root is %g\n", value);
  }
}
