/*
 * collected_source.h
 *		Keys that the statement collects as it runs: by a tap, or by a prescan.
 */
#ifndef CCF_EXECUTOR_SOURCES_COLLECTED_SOURCE_H
#define CCF_EXECUTOR_SOURCES_COLLECTED_SOURCE_H

#include "executor/statement.h"
#include "plan/collect_spec.h"

extern const CcfCollectSpec *ccf_collected_spec(const CcfSourceState *source);

/* Has a tap read the rest of its rows now. */
typedef void (*CcfPuller)(void *tap);

extern void ccf_collected_set_puller(CcfSourceState *source, CcfPuller puller, void *tap);

/* Pulls its tap, now that a scan that it filters has returned a row with a key. */
extern void ccf_collected_after_row(CcfSourceState *source);

/* Hands over all of a tap's keys, or with NULL takes them back.  The tap keeps them. */
extern void ccf_collected_deliver(CcfSourceState *source,
								  const CcfCollection *collection);

/*
 * Whether a parallel-aware node must have a board for its source: as the tap itself,
 * or to get the keys of a tap that only the leader runs.  "area" stands for the Gather.
 */
extern bool ccf_collected_needs_board(const CcfSourceState *source, bool is_tap,
									  const dsa_area *area);
extern void ccf_collected_attach(CcfSourceState *source, CcfBoard *board);
extern void ccf_collected_detach(CcfSourceState *source, CcfBoard *board);

/* The CcfCollections that together have the keys of its sets. */
extern List *ccf_collected_collections(const CcfSourceState *source);

#endif /* CCF_EXECUTOR_SOURCES_COLLECTED_SOURCE_H */
