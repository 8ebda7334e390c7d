EXTENSION = ccf
MODULE_big = ccf
OBJS = $(patsubst %.c,%.o,$(wildcard src/*.c src/*/*.c))
DATA = $(wildcard sql/ccf--*.sql)
PGFILEDESC = "ccf - conditional cuckoo filters"

PG_CPPFLAGS = -Isrc

names = $(sort $(basename $(notdir $(1))))

REGRESS = $(call names,$(filter-out $(DATA),$(wildcard sql/*.sql)))
REGRESS_OPTS = --load-extension=ccf
ISOLATION = $(call names,$(wildcard test/isolation/specs/*.spec))
ISOLATION_OPTS = --load-extension=ccf --inputdir=test/isolation
ENCODING = UTF8
NO_LOCALE = 1

EXTRA_CLEAN = build

PG_CONFIG ?= pg_config
export PG_CONFIG

# These targets run a script that does its own set-up, PostgreSQL included.
SCRIPTED = demo test test-valgrind test-versions format lint dist deb fuzz \
	bench bench-paper bench-shards bench-writes bench-probe

ifneq ($(filter-out $(SCRIPTED),$(or $(MAKECMDGOALS),all)),)
PGXS := $(shell $(PG_CONFIG) --pgxs)
ifeq ($(wildcard $(PGXS)),)
$(error PostgreSQL's development files were not found: install them, or set PG_CONFIG)
endif

# Nothing here gains from being inlined by the JIT, so clang is not needed.
override with_llvm = no

include $(PGXS)

$(OBJS): $(wildcard src/*.h src/*/*.h)
endif

.PHONY: $(SCRIPTED)

test:
	@scripts/test.sh $(TESTS)

format:
	@scripts/format.sh $(FILES)

fuzz:
	@test/fuzz/run.sh

bench:
	@bench/bench.sh

bench-paper bench-shards bench-writes bench-probe: bench-%:
	@bench/$*.sh
