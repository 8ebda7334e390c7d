/*
 * obstacle.h
 *		Why VACUUM leaves the compaction of an index to ccf_compact.
 *
 * VACUUM must not fail, runs under other settings than the table's writers, and
 * has a snapshot that nobody honours.  So it runs no user's code, fetches no
 * out-of-line value, and gives up where it could meet an error.  The old entries
 * then stay, which is always safe.
 */
#ifndef CCF_INDEX_OBSTACLE_H
#define CCF_INDEX_OBSTACLE_H

/* Stored on disk: never renumber. */
typedef enum CcfObstacle
{
	CCF_NO_OBSTACLE = 0,
	CCF_OBSTACLE_USER_CODE = 1,
	CCF_OBSTACLE_OUT_OF_LINE = 2,
	CCF_OBSTACLE_OPEN_WRITE = 3,
	CCF_OBSTACLE_DISK = 4,
	CCF_OBSTACLE_TEMP_FILES = 5
} CcfObstacle;

/* As ccf_indexes shows it; NULL for none. */
static inline const char *
ccf_obstacle_text(CcfObstacle obstacle)
{
	switch (obstacle)
	{
		case CCF_OBSTACLE_USER_CODE:
			return "a function or type is user-defined, or depends on settings";
		case CCF_OBSTACLE_OUT_OF_LINE:
			return "a value is stored out of line";
		case CCF_OBSTACLE_OPEN_WRITE:
			return "an expression could fail on an uncommitted row";
		case CCF_OBSTACLE_DISK:
			return "not enough disk space";
		case CCF_OBSTACLE_TEMP_FILES:
			return "not enough room for temporary files";
		default:
			return NULL;
	}
}

#endif /* CCF_INDEX_OBSTACLE_H */
