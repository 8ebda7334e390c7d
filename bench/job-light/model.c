/*
 * model.c
 *	  The keys and predicate values of a synthetic JOB-light database.
 *
 * Each title has one latent, normal popularity.  A table ranks the titles by a
 * noisy copy of it, gives rows to the best ranked, and draws their number from
 * a log-normal distribution tied to the same popularity.  That is what makes
 * joins much larger than independent tables would.  The spreads are fitted to
 * the published sizes of the two-table joins.
 */
#include "model.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define TITLES 2528312
#define MAX_NAMED 8
#define MAX_PARTS 5

/* Correlation of a title's fan-outs with its popularity */
#define FANOUT_CORRELATION 0.85
#define RANK_NOISE 0.75

/* Feature films are more popular than other titles, and the newest less. */
#define FEATURE_FILM 1
#define FEATURE_FILM_BONUS 0.7
#define NEWEST_AFTER 2010
#define NEWEST_PENALTY 0.3

typedef struct Frequency
{
	int32_t value;
	int64_t rows;
} Frequency;

/* How the values of a column are distributed, at scale 1 */
typedef struct Column
{
	Frequency named[MAX_NAMED];
	int others;			 /* values that share the remaining rows */
	int32_t others_from; /* the least of them */
	double skew;		 /* their Zipf-Mandelbrot exponent ... */
	double offset;		 /* ... and offset */
	double repeat;		 /* chance that a title's next row has the same value */
} Column;

/* Rows of one table that follow one law */
typedef struct Part
{
	int64_t rows;
	int64_t titles;
	int64_t first_rank;
	double spread; /* sigma of the log-normal fan-out */
	int most;	   /* rows for one title */
	Column column;
} Part;

typedef struct Table
{
	const char *name;
	bool shuffled; /* not stored in key order */
	Part parts[MAX_PARTS];
	Column second;
} Table;

/* clang-format off */
static const Table tables[] = {
	{"cast_info", true, {
		{36244344, 2331601, 0, 0.8, 1700,
		 {{{1, 12670688}, {2, 7451973}, {4, 2728943}, {7, 276403}, {9, 1093558}}, 6, 1, 1.0, 1, 0.5}}}},
	/* A title has few producers (type 2), but may have many distributors. */
	{"movie_companies", false, {
		{1334883, 1087236, 0, 0.7, 12, {{{2, 1334883}}}},
		{1274246, 587000, 0, 1.9, 86, {{{1, 1274246}}}}},
	 {{{22956, 99}}, 234996, 1, 1.0, 3, 0.2}},
	/* Likewise few genres or countries, but many release dates (type 16). */
	{"movie_info", false, {
		{6849089, 2468825, 0, 0.45, 14,
		 {{{2, 1288928}, {3, 1533909}, {4, 1298989}, {7, 1401902}, {8, 1325361}}, 0, 0, 0, 0, 0.05}},
		{7986631, 1900000, 0, 1.9, 2900,
		 {{{16, 3036719}, {105, 121863}}, 64, 17, 2.5, 12, 0.46}}}},
	{"movie_info_idx", false, {
		{459925, 459925, 0, 0, 1, {{{99, 459925}}}},
		{459925, 459925, 0, 0, 1, {{{100, 459925}}}},
		{459925, 459925, 0, 0, 1, {{{101, 459925}}}},
		{250, 250, 2000, 0, 1, {{{112, 250}}}},
		{10, 10, 50000, 0, 1, {{{113, 10}}}}}},
	{"movie_keyword", false, {
		{4523930, 476794, 0, 1.6, 539,
		 {{{117, 41840}, {398, 10544}, {7084, 414}, {8200, 14}}, 134166, 1, 1.05, 30, 0}}}},
};

/* Titles by production_year: each year of an era has "growth" times the last one's. */
static const struct
{
	int			first;
	int			last;
	int64_t		titles;
	double		growth;
} eras[] = {
	{0, 0, 72094, 1}, {1880, 1880, 1, 1}, {1889, 1950, 168946, 1.03}, {1951, 1990, 538239, 1.03},
	{1991, 2000, 367579, 1.09}, {2001, 2005, 368533, 1.12}, {2006, 2008, 350855, 1.07},
	{2009, 2010, 270399, 1.05}, {2011, 2014, 391228, 0.6}, {2015, 2019, 438, 0.3},
};

/* kind_id of the titles up to 2000 (or with no year), and of those after */
#define KINDS_SPLIT 2000
static const Column kinds[] = {
	{{{FEATURE_FILM, 388810}, {2, 40000}, {3, 50000}, {4, 40000}, {6, 5000}}, 1, 7},
	{{{FEATURE_FILM, 274015}, {2, 50000}, {3, 50000}, {4, 80000}, {6, 7000}}, 1, 7},
};
/* clang-format on */

/* A column with more values than this has fewer at a smaller scale. */
#define FIXED_VALUES 1000

/* All the values of a column, sorted, to be dealt out exactly once each */
typedef struct Deck
{
	int64_t size;
	int32_t *cards; /* indexes into the three arrays below */
	int32_t *values;
	int64_t *left; /* cards not dealt yet */
	int64_t *owed; /* cards dealt out of turn, as repeats */
	int64_t position;
	int64_t stride;
	int32_t last;
	double repeat;
} Deck;

typedef struct Ranked
{
	double score;
	int32_t title;
} Ranked;

static uint64_t random_state;
static double scale_factor;

static void *
allocate(int64_t count, size_t size)
{
	void *memory = calloc(count + 1, size);

	if (memory == NULL)
	{
		fprintf(stderr, "out of memory\n");
		exit(1);
	}
	return memory;
}

/* SplitMix64 */
static uint64_t
random_bits(void)
{
	uint64_t x = (random_state += 0x9e3779b97f4a7c15);

	x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
	x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
	return x ^ (x >> 31);
}

uint32_t
job_random(uint32_t bound)
{
	return ((random_bits() >> 32) * bound) >> 32;
}

static double
random_uniform(void)
{
	return ((random_bits() >> 11) + 0.5) / (UINT64_C(1) << 53);
}

static double
random_normal(void)
{
	double radius = sqrt(-2 * log(random_uniform()));

	return radius * cos(2 * M_PI * random_uniform());
}

static int64_t
scaled(int64_t count)
{
	return count == 0 ? 0 : llround(fmax(1, count * scale_factor));
}

static void
shuffle(JobRows *table)
{
	for (int64_t i = table->count - 1; i > 0; i--)
	{
		JobRow *other = &table->rows[job_random(i + 1)];
		JobRow row = *other;

		*other = table->rows[i];
		table->rows[i] = row;
	}
}

/* Splits "total" into n shares from 1 to "most", the excess over 1 following the weights. */
static int64_t *
apportion(int64_t total, const double *weights, int64_t n, int64_t most)
{
	int64_t *shares = allocate(n, sizeof(int64_t));
	int64_t given = 0;
	double factor = 0;
	double sum = 0;

	/* Newton's method: the sum is concave in the factor, so it converges from below. */
	for (int step = 0; step < 20; step++)
	{
		double slope = 0;
		double missing = total - n;

		for (int64_t i = 0; i < n; i++)
		{
			missing -= fmin(factor * weights[i], most - 1);
			slope += factor * weights[i] < most - 1 ? weights[i] : 0;
		}
		if (missing < 0.01 || slope == 0)
			break;
		factor += missing / slope;
	}
	for (int64_t i = 0; i < n; i++)
	{
		sum += 1 + fmin(factor * weights[i], most - 1);
		shares[i] = (i == n - 1 ? total : llround(sum)) - given;
		given += shares[i];
	}
	return shares;
}

static bool
is_named(const Column *column, int32_t value)
{
	for (int i = 0; i < MAX_NAMED; i++)
		if (column->named[i].value == value)
			return true;
	return false;
}

static int64_t
gcd(int64_t a, int64_t b)
{
	return b == 0 ? a : gcd(b, a % b);
}

static Deck
make_deck(const Column *column, int64_t size)
{
	int64_t others =
		column->others > FIXED_VALUES ? scaled(column->others) : column->others;
	Deck deck = {.size = size, .repeat = column->repeat};
	int64_t remaining = size;
	int n = 0;

	deck.cards = allocate(size, sizeof(int32_t));
	deck.values = allocate(MAX_NAMED + others, sizeof(int32_t));
	deck.left = allocate(MAX_NAMED + others, sizeof(int64_t));
	deck.owed = allocate(MAX_NAMED + others, sizeof(int64_t));

	for (; n < MAX_NAMED && column->named[n].rows > 0; n++)
	{
		deck.values[n] = column->named[n].value;
		deck.left[n] = scaled(column->named[n].rows);
		remaining -= deck.left[n];
	}
	if (others == 0)
		deck.left[0] += remaining; /* rounding */
	else
	{
		double *weights = allocate(others, sizeof(double));
		int32_t value = column->others_from;
		int64_t *shares;

		for (int64_t i = 0; i < others; i++)
			weights[i] = pow(column->offset + i + 1, -column->skew);
		shares = apportion(remaining, weights, others, remaining);
		for (int64_t i = 0; i < others; i++, n++)
		{
			while (is_named(column, value))
				value++;
			deck.values[n] = value++;
			deck.left[n] = shares[i];
		}
		free(shares);
		free(weights);
	}

	for (int64_t card = 0, at = 0; card < n; card++)
		for (int64_t i = 0; i < deck.left[card]; i++)
			deck.cards[at++] = card;

	/* Steps of the golden ratio make a title's values as unlike as can be. */
	deck.position = job_random(size);
	deck.stride = size * (sqrt(5) - 1) / 2;
	while (gcd(deck.stride, size) != 1)
		deck.stride++;
	return deck;
}

static int32_t
deal(Deck *deck, bool same_title)
{
	if (same_title && deck->left[deck->last] > 0 && random_uniform() < deck->repeat)
		deck->owed[deck->last]++;
	else
		for (;;)
		{
			deck->position = (deck->position + deck->stride) % deck->size;
			deck->last = deck->cards[deck->position];
			if (deck->owed[deck->last] == 0)
				break;
			deck->owed[deck->last]--;
		}
	deck->left[deck->last]--;
	return deck->values[deck->last];
}

static JobRows
make_titles(void)
{
	int neras = sizeof(eras) / sizeof(eras[0]);
	JobRows titles = {allocate(scaled(TITLES) + neras, sizeof(JobRow)), 0};
	int64_t counts[2] = {0, 0};
	Deck decks[2];

	for (int e = 0; e < neras; e++)
	{
		int years = eras[e].last - eras[e].first + 1;
		int64_t total = scaled(eras[e].titles);
		double weights[100];
		int64_t *shares;

		if (years > total)
			years = total;
		for (int y = 0; y < years; y++)
			weights[y] = pow(eras[e].growth, y);
		shares = apportion(total, weights, years, total);
		for (int y = 0; y < years; y++)
			for (int64_t i = 0; i < shares[y]; i++)
				titles.rows[titles.count++].second = eras[e].first + y;
		counts[eras[e].first > KINDS_SPLIT] += total;
		free(shares);
	}

	for (int i = 0; i < 2; i++)
		decks[i] = make_deck(&kinds[i], counts[i]);
	for (int64_t i = 0; i < titles.count; i++)
		titles.rows[i].first = deal(&decks[titles.rows[i].second > KINDS_SPLIT], false);
	shuffle(&titles);
	for (int64_t i = 0; i < titles.count; i++)
		titles.rows[i].movie_id = i + 1;
	return titles;
}

static double *
make_popularity(const JobRows *titles)
{
	double *popularity = allocate(titles->count, sizeof(double));

	for (int64_t i = 0; i < titles->count; i++)
		popularity[i] = random_normal() +
						(titles->rows[i].first == FEATURE_FILM ? FEATURE_FILM_BONUS : 0) -
						(titles->rows[i].second > NEWEST_AFTER ? NEWEST_PENALTY : 0);
	return popularity;
}

static int
compare_ranked(const void *a, const void *b)
{
	double x = ((const Ranked *) a)->score;
	double y = ((const Ranked *) b)->score;

	return (x < y) - (x > y);
}

/* The number of rows that a part gives each title */
static int32_t *
make_fanouts(const Part *part, const Ranked *ranking, const double *popularity,
			 int64_t ntitles)
{
	const Ranked *chosen = ranking + scaled(part->first_rank);
	int64_t n = scaled(part->titles);
	double *weights = allocate(n, sizeof(double));
	int32_t *fanouts = allocate(ntitles, sizeof(int32_t));
	double noise = sqrt(1 - FANOUT_CORRELATION * FANOUT_CORRELATION);
	int64_t *shares;

	for (int64_t i = 0; i < n; i++)
		weights[i] =
			exp(part->spread * (FANOUT_CORRELATION * popularity[chosen[i].title] +
								noise * random_normal()));
	shares = apportion(scaled(part->rows), weights, n, part->most);
	for (int64_t i = 0; i < n; i++)
		fanouts[chosen[i].title] = shares[i];
	free(shares);
	free(weights);
	return fanouts;
}

static void
free_deck(Deck *deck)
{
	free(deck->cards);
	free(deck->values);
	free(deck->left);
	free(deck->owed);
}

static JobRows
make_children(const Table *table, const double *popularity, int64_t ntitles)
{
	Ranked *ranking = allocate(ntitles, sizeof(Ranked));
	int32_t *fanouts[MAX_PARTS];
	Deck decks[MAX_PARTS];
	JobRows result = {NULL, 0};
	int64_t total = 0;
	int nparts = 0;

	for (int64_t i = 0; i < ntitles; i++)
		ranking[i] = (Ranked){popularity[i] + RANK_NOISE * random_normal(), i};
	qsort(ranking, ntitles, sizeof(Ranked), compare_ranked);

	for (; nparts < MAX_PARTS && table->parts[nparts].rows > 0; nparts++)
	{
		const Part *part = &table->parts[nparts];

		fanouts[nparts] = make_fanouts(part, ranking, popularity, ntitles);
		decks[nparts] = make_deck(&part->column, scaled(part->rows));
		total += decks[nparts].size;
	}

	result.rows = allocate(total, sizeof(JobRow));
	for (int64_t title = 0; title < ntitles; title++)
		for (int p = 0; p < nparts; p++)
			for (int i = 0; i < fanouts[p][title]; i++)
				result.rows[result.count++] =
					(JobRow){title + 1, deal(&decks[p], i > 0), 0};

	if (table->second.others > 0)
	{
		Deck deck = make_deck(&table->second, total);
		JobRow *rows = result.rows;

		for (int64_t i = 0; i < total; i++)
			rows[i].second =
				deal(&deck, i > 0 && rows[i].movie_id == rows[i - 1].movie_id);
		free_deck(&deck);
	}
	for (int p = 0; p < nparts; p++)
	{
		free(fanouts[p]);
		free_deck(&decks[p]);
	}
	free(ranking);
	if (table->shuffled)
		shuffle(&result);
	return result;
}

bool
job_make_rows(const char *table, double scale, uint64_t seed, JobRows *result)
{
	JobRows titles;

	scale_factor = scale;
	random_state = seed;
	titles = make_titles();
	if (strcmp(table, "title") == 0)
	{
		*result = titles;
		return true;
	}
	for (size_t i = 0; i < sizeof(tables) / sizeof(tables[0]); i++)
		if (strcmp(table, tables[i].name) == 0)
		{
			double *popularity = make_popularity(&titles);

			/* Up to here all tables draw the same numbers; from here each its own. */
			random_state = random_bits() + i;
			*result = make_children(&tables[i], popularity, titles.count);
			free(popularity);
			free(titles.rows);
			return true;
		}
	return false;
}
