/*
 * generate.c
 *	  Writes one table of the synthetic JOB-light database in COPY's text format.
 *
 * model.c decides the keys and the predicate values.  The other columns are
 * filler, there to make rows as wide, and as costly to take apart, as real ones.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "model.h"

#define MIN_SCALE 0.001
#define MAX_SCALE 50.0 /* row ids are 32-bit */
#define PERSONS 4000000

static void
put_null(void)
{
	fputs("\t\\N", stdout);
}

/* printf would take most of the run. */
static void
put_digits(uint32_t value)
{
	if (value >= 10)
		put_digits(value / 10);
	putchar_unlocked('0' + value % 10);
}

/* Zero stands for NULL. */
static void
put_int(uint32_t value)
{
	if (value == 0)
		put_null();
	else
	{
		putchar_unlocked('\t');
		put_digits(value);
	}
}

static bool
chance(uint32_t percent)
{
	return job_random(100) < percent;
}

static void
put_some_int(uint32_t percent, uint32_t most)
{
	put_int(chance(percent) ? 1 + job_random(most) : 0);
}

static void
put_some_text(uint32_t percent, uint32_t shortest, uint32_t longest)
{
	if (!chance(percent))
	{
		put_null();
		return;
	}
	putchar_unlocked('\t');
	for (uint32_t n = shortest + job_random(longest - shortest + 1); n > 0; n--)
		putchar_unlocked('a' + job_random(26));
}

static void
put_title(const JobRow *row)
{
	put_some_text(100, 4, 30);
	put_int(row->first);
	put_int(row->second);
	put_some_text(75, 5, 5);
	put_some_int(60, 100);
	put_some_text(100, 32, 32);
}

static void
put_cast_info(const JobRow *row)
{
	put_some_int(100, PERSONS);
	put_int(row->movie_id);
	put_some_int(50, PERSONS);
	put_some_text(40, 5, 25);
	put_some_int(35, 50);
	put_int(row->first);
}

static void
put_movie_companies(const JobRow *row)
{
	put_int(row->movie_id);
	put_int(row->second);
	put_int(row->first);
	put_some_text(50, 10, 40);
}

static void
put_movie_info(const JobRow *row)
{
	put_int(row->movie_id);
	put_int(row->first);
	put_some_text(100, 4, 70);
	put_some_text(10, 5, 25);
}

static void
put_short_row(const JobRow *row)
{
	put_int(row->movie_id);
	put_int(row->first);
	put_some_text(100, 3, 12);
}

static const struct
{
	const char *name;
	void (*put)(const JobRow *row);
} writers[] = {
	{"title", put_title},
	{"cast_info", put_cast_info},
	{"movie_companies", put_movie_companies},
	{"movie_info", put_movie_info},
	{"movie_info_idx", put_short_row},
	{"movie_keyword", put_short_row},
};

static int
usage(void)
{
	fprintf(stderr,
			"usage: generate TABLE SCALE SEED\n"
			"TABLE is one of schema.sql's, SCALE from %g to %g, and SEED an integer.\n",
			MIN_SCALE, MAX_SCALE);
	return 2;
}

int
main(int argc, char **argv)
{
	char *scale_end;
	char *seed_end;
	double scale;
	uint64_t seed;
	JobRows table;
	size_t w = 0;

	if (argc != 4)
		return usage();
	scale = strtod(argv[2], &scale_end);
	seed = strtoull(argv[3], &seed_end, 10);
	if (*scale_end || *seed_end || !(scale >= MIN_SCALE && scale <= MAX_SCALE) ||
		!job_make_rows(argv[1], scale, seed, &table))
		return usage();

	while (strcmp(writers[w].name, argv[1]) != 0)
		w++;
	for (int64_t i = 0; i < table.count; i++)
	{
		put_digits(i + 1);
		writers[w].put(&table.rows[i]);
		putchar_unlocked('\n');
	}
	return fflush(stdout) != 0 || ferror(stdout);
}
