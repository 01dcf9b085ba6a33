CFLAGS = -O3 -O2 -Wall -MMD -DOFFSET=10 $(EXTRA)
CXXFLAGS = -O2 $(EXTRA)

app: main.o libparts.a
	$(CC) $(EXTRA) main.o -L. -lparts -lm -o $@

libparts.a: digits.o triple.o unused.o
	tsllvm-ar rcs $@ $^

%.o: %.ll
	$(CC) $(CFLAGS) -c $< -o $@
