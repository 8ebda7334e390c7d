# Builds the unit tests: each test_*.c is a program, linked with the filter layer and
# with the other C files here. They see no PostgreSQL header.

SANITIZE = -fsanitize=address,undefined -fno-sanitize-recover=all
CFLAGS = -O2 -g -Wall -fno-omit-frame-pointer $(SANITIZE) $(COPT)
CPPFLAGS = -Isrc -DUSE_ASSERT_CHECKING

PROGRAMS = $(basename $(wildcard test/unit/test_*.c))
SHARED = $(filter-out $(PROGRAMS),$(basename $(wildcard src/filter/*.c test/unit/*.c)))

all: $(PROGRAMS)

$(PROGRAMS): %: %.san.o $(SHARED:=.san.o)
	$(CC) $(CFLAGS) $^ -lm -o $@

%.san.o: %.c test/unit/unit.mk $(wildcard src/filter/*.h test/unit/*.h)
	$(CC) $(CPPFLAGS) $(CFLAGS) -c $< -o $@
