/*
 * imagine.h
 *		Showing the planner indexes that do not exist.
 *
 * Columns go by their names, as String nodes, since partitions may number them otherwise.
 */
#ifndef CCF_ADVISOR_IMAGINE_H
#define CCF_ADVISOR_IMAGINE_H

#include "planner/analyze/imagined.h"

/* Appends the names of a table's columns; an empty one for a column that is gone. */
extern List *ccf_column_names(List *names, Oid table, const Bitmapset *columns);

/* Fills in the schema and the columns' numbers.  Returns false if no index could have them. */
extern bool ccf_sketch_schema(Oid table, List *columns, int nkeys, CcfSchema *schema,
							  AttrNumber *numbers);

/* An index that has only its columns, for the planner's matchers; or NULL. */
extern CcfImagined *ccf_sketch_index(PlannerInfo *root, RelOptInfo *rel, List *columns,
									 int nkeys);

/*
 * Gives the relations of these levels the CcfCandidates on their tables, and takes the
 * "hidden" indexes from them.  Returns what ccf_stop_imagining needs to undo that.
 */
extern List *ccf_imagine(List *roots, List *candidates, List *hidden);
extern void ccf_stop_imagining(List *changes);

#endif /* CCF_ADVISOR_IMAGINE_H */
