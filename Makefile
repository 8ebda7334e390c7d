# The source is elsewhere in a VPATH build.
here := $(dir $(firstword $(MAKEFILE_LIST)))
files = $(patsubst $(here)%,%,$(wildcard $(addprefix $(here),$(1))))
names = $(sort $(basename $(notdir $(1))))

EXTENSION = ccf
MODULE_big = ccf
OBJS = $(patsubst %.c,%.o,$(call files,src/*.c src/*/*.c src/*/*/*.c))
DATA = $(call files,sql/ccf--*.sql)
PGFILEDESC = "ccf - conditional cuckoo filters"

PG_CPPFLAGS = -I$(here)src

REGRESS = $(call names,$(filter-out $(DATA),$(call files,sql/*.sql)))
REGRESS_OPTS = --load-extension=ccf
ISOLATION = $(call names,$(call files,test/isolation/specs/*.spec))
ISOLATION_OPTS = --load-extension=ccf --inputdir=$(here)test/isolation
ENCODING = UTF8
NO_LOCALE = 1

EXTRA_CLEAN = build

PG_CONFIG ?= pg_config
export PG_CONFIG

# These targets run a script that does its own set-up, PostgreSQL included.
SCRIPTED = demo test test-arm test-costs test-postgres test-valgrind test-versions format lint dist deb \
	fuzz bench bench-costs bench-paper bench-planning bench-shards bench-shop bench-writes bench-probe

ifneq ($(filter-out $(SCRIPTED),$(or $(MAKECMDGOALS),all)),)
PGXS := $(shell $(PG_CONFIG) --pgxs)
ifeq ($(wildcard $(PGXS)),)
$(error PostgreSQL's development files were not found: install them, or set PG_CONFIG)
endif

# Nothing here gains from being inlined by the JIT, so clang is not needed.
override with_llvm = no

include $(PGXS)

# src/filter reads no PostgreSQL header, so tell it whether the server has assertions.
override CPPFLAGS += $(shell grep -qs 'define USE_ASSERT_CHECKING 1' \
	'$(includedir_server)/pg_config.h' && echo -DUSE_ASSERT_CHECKING)

object_dirs = $(addprefix $(CURDIR)/,$(sort $(dir $(OBJS))))

$(OBJS): $(call files,src/*.h src/*/*.h src/*/*/*.h) | $(object_dirs)

$(object_dirs):
	$(MKDIR_P) $@
endif

.PHONY: $(SCRIPTED)

demo dist deb test-arm:
	@scripts/$@.sh

test test-costs test-postgres test-valgrind test-versions:
	@scripts/$@.sh $(TESTS)

lint:
	@scripts/lint.sh $(LINTERS)

format:
	@scripts/format.sh $(FILES)

fuzz:
	@test/fuzz/run.sh

bench:
	@bench/bench.sh

bench-costs bench-paper bench-planning bench-shards bench-shop bench-writes bench-probe: bench-%:
	@bench/$*.sh
