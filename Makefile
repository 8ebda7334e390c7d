EXTENSION = ccf
MODULE_big = ccf
OBJS = $(patsubst %.c,%.o,$(wildcard src/*.c src/*/*.c))
DATA = $(wildcard sql/ccf--*.sql)
PGFILEDESC = "ccf - conditional cuckoo filters"

PG_CPPFLAGS = -Isrc

PG_CONFIG ?= pg_config
PGXS := $(shell $(PG_CONFIG) --pgxs)

# Nothing here gains from being inlined by the JIT, so clang is not needed.
override with_llvm = no

include $(PGXS)

$(OBJS): $(wildcard src/*.h src/*/*.h)
