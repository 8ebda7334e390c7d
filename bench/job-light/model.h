/*
 * model.h
 *	  The keys and predicate values of a synthetic JOB-light database.
 *
 * Row counts, key counts and the frequencies of the values that queries name
 * are the published ones of the IMDB snapshot, times a scale factor.  The same
 * scale and seed always give the same rows.
 */
#ifndef JOB_MODEL_H
#define JOB_MODEL_H

#include <stdbool.h>
#include <stdint.h>

/*
 * The predicate columns of a row: kind_id and production_year (0 for NULL) in
 * title, company_type_id and company_id in movie_companies, and "first" alone
 * elsewhere.
 */
typedef struct JobRow
{
	int32_t movie_id;
	int32_t first;
	int32_t second;
} JobRow;

typedef struct JobRows
{
	JobRow *rows;
	int64_t count;
} JobRows;

/* Makes a table's rows, in storage order.  False if there is no such table. */
extern bool job_make_rows(const char *table, double scale, uint64_t seed,
						  JobRows *result);

/* A number below "bound", from the stream that job_make_rows seeded. */
extern uint32_t job_random(uint32_t bound);

#endif
