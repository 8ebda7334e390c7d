/*
 * source.h
 *		A source of keys at run time, and what each kind of source must provide.
 *
 * A statement has one CcfSourceState for each source, however many scans draw on
 * it.  An open source answers by look-ups, which need no set-up, and turns to key
 * sets once enough look-ups have come, or are expected, to pay for them.  One whose
 * keys are collected has no look-ups, and passes every key until it has sets.
 */
#ifndef CCF_EXECUTOR_SOURCES_SOURCE_H
#define CCF_EXECUTOR_SOURCES_SOURCE_H

#include "executor/collect/board.h"
#include "executor/operands.h"
#include "executor/tally.h"
#include "filter/keyset.h"
#include "index/ranges.h"
#include "plan/spec.h"
#include "sql/value_writer.h"

typedef struct CcfSourceState CcfSourceState;

/* What the filters of one execution share. */
typedef struct CcfStatementState
{
	EState *estate;
	const CustomScan *plan; /* the subplan of sources */
	int nsources;
	CcfSourceState **sources; /* by number; NULL until a filter names it */
	int nclosed;			  /* of those that are named */
	Size bytes;				  /* that the open ones hold, to be kept within work_mem */
	Size collected_bytes;	  /* that collected keys hold besides, open or not */
	CcfEarlyRehearsals early_rehearsals;

	/* For parallel workers */
	List *guests;	 /* sources of nodes that run in them, but have no shared memory */
	List **imports;	 /* in a worker, by number: a list of the leader's list of sets */
	CcfTally *tally; /* NULL unless their counts are wanted */
} CcfStatementState;

typedef enum CcfSourceMode
{
	CCF_KEYS_CLOSED,
	CCF_KEYS_UNKNOWN, /* it cannot be relied on, so every key passes */
	CCF_KEYS_AWAITED, /* so it does until its keys have been collected */
	CCF_KEYS_BY_LOOK_UP,
	CCF_KEYS_IN_SETS
} CcfSourceMode;

typedef enum CcfSetsResult
{
	CCF_SETS_MADE,
	CCF_SETS_ABSENT,   /* they would have to be built, or there is no room for them */
	CCF_SETS_DOUBTFUL, /* nearly all of its keys would pass */
	CCF_SETS_PENDING   /* its keys are yet to be collected */
} CcfSetsResult;

/* How much trouble to take for sets. */
typedef enum CcfEffort
{
	CCF_IF_CACHED,
	CCF_IF_SELECTIVE,
	CCF_IF_POSSIBLE
} CcfEffort;

/* How EXPLAIN shows a source. */
typedef struct CcfSourceText
{
	char *name;
	char *quoted_name;
	char *predicates; /* or the collected keys; may be empty */
	List *key_names;  /* C strings, if its key columns have names */
	bool collected;	  /* it names a relation, not an index */
} CcfSourceText;

/* "open", "look_up" and "make_sets" are called in the source's own memory context. */
typedef struct CcfSourceExecutor
{
	/* Sets "private", and perhaps operands.rehearse.  Reads no data. */
	void (*create)(CcfSourceState *source);

	/*
	 * Evaluates the operands if it needs them, and sets "range" and the two times.
	 * Returns false if it cannot be relied on.
	 */
	bool (*open)(CcfSourceState *source);

	/* Prepares to hash a filter's expression for a key column, if that can be done. */
	bool (*make_hasher)(CcfSourceState *source, int column, Node *key, CcfHasher *hasher);

	/* Whether a key, an integer or else a hash, may pass.  NULL if keys are collected. */
	bool (*look_up)(CcfSourceState *source, uint64 key, bool integer);

	/* Lists CcfKeySets, of at most "budget" bytes in all, such that a key passes in any. */
	CcfSetsResult (*make_sets)(CcfSourceState *source, CcfEffort effort, Size budget,
							   List **sets);

	/* Adds the keys that pass to a value.  NULL for a kind that is never sent to shards. */
	void (*write_value)(CcfSourceState *source, CcfWriter *writer);

	/* Lets go of all but memory, even if "open" returned false. */
	void (*close)(CcfSourceState *source);

	CcfSourceText (*describe)(const CcfSourceState *source, List *deparse_context,
							  bool verbose);
} CcfSourceExecutor;

struct CcfSourceState
{
	CcfSourceSpec spec;
	const CcfSourceExecutor *methods;
	CcfStatementState *statement;
	int number;
	void *private;
	CcfOperands operands;
	int readers;	 /* the scans under way; without any, it may be closed to make room */
	CcfBoard *board; /* where workers post or find its collected keys, or NULL */
	uint64 version;	 /* changes whenever it is opened or closed */
	CcfSourceProfile profile; /* kept only if the statement is instrumented */

	/* From here on, all starts afresh when it is opened. */
	CcfSourceMode mode;
	MemoryContext context;
	Size bytes;
	CcfKeyRange range;		/* for a key of one integer: no other passes */
	double look_up_time;	/* nanoseconds for one key */
	double sets_time;		/* and for building the sets; infinite if there can be none */
	double extra_test_time; /* for one key, since it has more parts than were expected */
	bool prepared;			/* it has been decided whether to begin with sets */
	bool doubtful;			/* the sets wait for a filter to show that they would pay */
	double credit;			/* the time that may yet be lost for want of sets */
	double probes;			/* to make the sets for */
	List *sets;
	const void *exporter; /* the parallel context that they were last sent through */
};

#define CCF_DECLARE_SOURCE_EXECUTOR(NAME, name) \
	extern const CcfSourceExecutor ccf_##name##_source_executor;

CCF_SOURCE_KINDS(CCF_DECLARE_SOURCE_EXECUTOR)

#endif /* CCF_EXECUTOR_SOURCES_SOURCE_H */
