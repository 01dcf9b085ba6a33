# Takes C through tsllvm: clang is only the front end, and cc only the linker.
#
#   make            builds ./primes
#   make run        runs the same program under the JIT, with no linker at all
#   make primes.s   shows the assembly, and `make primes.opt.ll` the optimised IR

CLANG ?= $(firstword $(shell command -v clang-22) clang)
# Where the commands are: in this checkout's build, or with `make BIN= EXT=` on PATH.
HERE := $(dir $(lastword $(MAKEFILE_LIST)))
BIN ?= $(HERE)../../dist/bin/
EXT ?= .cjs
VPATH = $(HERE)

primes: primes.o
	$(CC) $< -o $@

# -O2 keeps clang from marking each function `optnone`, and the last flag keeps its own optimiser from running.
%.bc: %.c sieve.h
	$(CLANG) -c -emit-llvm -O2 -Xclang -disable-llvm-passes $< -o $@

primes.bc: main.bc sieve.bc
	$(BIN)tsllvm-link$(EXT) $^ -o $@

%.opt.bc: %.bc
	$(BIN)tsopt$(EXT) -O2 $< -o $@

%.o: %.opt.bc
	$(BIN)tsllc$(EXT) -filetype=obj $< -o $@

%.s: %.opt.bc
	$(BIN)tsllc$(EXT) $< -o $@

%.ll: %.bc
	$(BIN)tsllvm-dis$(EXT) $< -o $@

run: primes.opt.bc
	$(BIN)tslli$(EXT) $< $(ARGS)

clean:
	$(RM) primes *.bc *.ll *.o *.s

.PHONY: run clean
.SECONDARY:
