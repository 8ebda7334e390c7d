/*
 * costs.h
 *		The constants of the cost model.
 *
 * The planner, the executor and the advisor weigh a filter in nanoseconds, with
 * every page in memory, which is where a filter saves least.  Only the ratios
 * matter.  "make bench-costs" times the experiment that each comment names, and
 * prints the result beside the value here.  "make test-costs" shows that a test
 * fails if any one of them is wrong.
 */
#ifndef CCF_PLAN_COSTS_H
#define CCF_PLAN_COSTS_H

#include <math.h>

/* What a stock plan spends */

/* Per heap page: a scan of a table with one row on each. */
#define CCF_NS_PAGE 400.0

/* Per row that a scan puts in a slot: a sequential scan that returns nothing. */
#define CCF_NS_SCAN_ROW 28.0

/* Per row that a hash join turns down: the same scan under such a join. */
#define CCF_NS_JOIN_ROW 26.0

/* Per row that is hashed, sorted or passed between processes: the same under a Hash. */
#define CCF_NS_STORE_ROW 130.0

/* Per descent of a B-tree: a nested loop whose look-ups find nothing, in a small index. */
#define CCF_NS_DESCENT 500.0

/* Per row fetched through an index: the same, finding scattered rows. */
#define CCF_NS_FETCH_ROW 230.0

/* Per row that an index puts in a bitmap: a Bitmap Index Scan of scattered rows. */
#define CCF_NS_BITMAP_ROW 35.0

/* Per row from a shard: a foreign scan through a Unix socket. */
#define CCF_NS_REMOTE_ROW 320.0

/* Per cpu_operator_cost: a scan with ten more comparisons. */
#define CCF_NS_OPERATOR 4.0

/* What filters spend */

/* Per row and test made on the page: a CCF Scan whose filter drops every row. */
#define CCF_NS_PAGE_TEST 3.0

/* Per row that a CCF Probe tests: a sequential scan under one that drops every row. */
#define CCF_NS_ROW_TEST 30.0

/* Per look-up that a CCF Probe is asked to veto: a nested loop, all of whose it does. */
#define CCF_NS_VETO 100.0

/* Per restart of a B-tree scan further on: a CCF Probe whose keys lie pages apart. */
#define CCF_NS_SEEK 5000.0

/* Per key that is not an integer: the CCF Scan with a short text key. */
#define CCF_NS_HASH_KEY 16.0

/* Per key that a collation or a container type must hash: the same with citext. */
#define CCF_NS_HASH_CALL 70.0

/* Per row whose key is collected: a hash join with a large inner side, and a tap. */
#define CCF_NS_COLLECT_ROW 12.0

/* Per key looked up in an index's pages: the CCF Scan with no room for a key set. */
#define CCF_NS_INDEX_PROBE 300.0

/* Per index page read into a key set: a small scan with a large source. */
#define CCF_NS_INDEX_PAGE 2900.0

/* Per key that goes into that set: the same, if every key does. */
#define CCF_NS_SET_KEY 8.0

/* Per byte of a filter for a shard, made, sent and read: a small scan, a large filter. */
#define CCF_NS_SHARD_BYTE 70.0

/* Per scan whose filters are planned: the planning time of a join, with and without. */
#define CCF_NS_PLAN_SCAN 20000.0

/*
 * What so many look-ups take.  The first in each index page also verifies the page,
 * which is about half of what reading it into a set takes.
 */
static inline double
ccf_look_ups_time(double count, double look_up_time, double sets_time)
{
	return count * look_up_time + Min(count * CCF_NS_INDEX_PAGE, sets_time) / 2;
}

/* The pages that so many rows lie on, if they are scattered. */
static inline double
ccf_pages_of_rows(double rows, double pages)
{
	return pages * (1 - exp(-rows / Max(pages, 1)));
}

/* An index may take this share of the time of a filtered scan, to pick its rows. */
#define CCF_PICKING_SHARE 0.35

#endif /* CCF_PLAN_COSTS_H */
