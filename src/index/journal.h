/*
 * journal.h
 *		The progress of a compaction's scan, kept for when it is cancelled.
 *
 * It lies in two files of the database's temporary directory, which outlive the
 * process but not the server.  Losing them costs only time, so no failure to write or
 * read them raises an error.
 */
#ifndef CCF_INDEX_JOURNAL_H
#define CCF_INDEX_JOURNAL_H

#include "lib/stringinfo.h"
#include "utils/relcache.h"

#include "index/spool.h"

typedef struct CcfJournal CcfJournal;

/* Writes nothing until there is enough to save. */
extern CcfJournal *ccf_journal_create(Relation index, uint64 compaction_id, int nattrs);

/* The state that an earlier attempt of the same compaction saved last, or NULL. */
extern StringInfo ccf_journal_read_state(CcfJournal *journal);

/* Then adds its rows to a spool.  If this fails, the spool is of no use. */
extern bool ccf_journal_replay(CcfJournal *journal, CcfSpool *spool);

extern void ccf_journal_add(CcfJournal *journal, uint64 hash, const uint16 *codes);

/* Whether enough time has passed since the last save, for what one costs. */
extern bool ccf_journal_is_due(const CcfJournal *journal);

/* Keeps the rows so far, with the caller's state.  Flushes the WAL if that relies on it. */
extern void ccf_journal_save(CcfJournal *journal, const StringInfoData *state,
							 bool flush_wal);

/* The size of its files. */
extern double ccf_journal_bytes(const CcfJournal *journal);

/* Removes the files.  The journal takes more rows, and keeps none. */
extern void ccf_journal_discard(CcfJournal *journal);

/* Removes an index's files, if there are any. */
extern void ccf_journal_remove(Oid index);

/* Removes those of the database's indexes that have been dropped. */
extern void ccf_journal_remove_orphans(void);

#endif /* CCF_INDEX_JOURNAL_H */
