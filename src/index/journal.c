/*
 * journal.c
 *		The progress of a compaction's scan, kept for when it is cancelled.
 *
 * One file has the rows, as the spool's records, and only grows.  The other says how
 * many of them count, and has the state that goes with them.
 */
#include "postgres.h"

#include <fcntl.h>
#include <unistd.h>

#include "access/xlog.h"
#include "common/file_utils.h"
#include "common/hashfn.h"
#include "miscadmin.h"
#include "port/pg_crc32c.h"
#include "storage/fd.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/syscache.h"
#include "utils/timestamp.h"

#include "compat.h"
#include "index/journal.h"
#include "index/sort_records.h"

/* The prefix makes the server remove them when it starts. */
#define FILE_PREFIX PG_TEMP_FILE_PREFIX "_ccf_"

#define BUFFER_BYTES (64 * 1024)

/* Saves are at least so many microseconds apart, and take at most this share of the time. */
#define MIN_INTERVAL 20000
#define INTERVAL_PER_COST 20

typedef struct Header
{
	pg_crc32c crc; /* of the rest of the header, and the state */
	pg_crc32c rows_crc;
	uint64 compaction_id;
	uint64 rows_bytes;
	uint64 state_bytes;
} Header;

struct CcfJournal
{
	Oid index;
	int nattrs;
	int words;
	bool discarded;
	Header header; /* for the rows that have been written */
	TimestampTz next_save;
	Size buffered; /* words */
	uint64 buffer[BUFFER_BYTES / sizeof(uint64)];
};

static void
file_path(char *path, Oid index, const char *kind)
{
	TempTablespacePath(path, MyDatabaseTableSpace);
	snprintf(path + strlen(path), MAXPGPATH - strlen(path), "/" FILE_PREFIX "%u_%u.%s",
			 MyDatabaseId, index, kind);
}

/* Reads or writes all of the bytes, or returns false. */
static bool
transfer(Oid index, const char *kind, bool writing, void *bytes, Size size, uint64 offset)
{
	char path[MAXPGPATH];
	ssize_t done;
	int file;

	if (writing && offset == 0)
	{
		TempTablespacePath(path, MyDatabaseTableSpace);
		(void) MakePGDirectory(path);
	}
	file_path(path, index, kind);
	file = OpenTransientFile(path, PG_BINARY | (writing ? O_WRONLY | O_CREAT : O_RDONLY));
	if (file < 0)
		return false;
	done = writing ? pg_pwrite(file, bytes, size, (off_t) offset) :
					 pg_pread(file, bytes, size, (off_t) offset);
	return CloseTransientFile(file) == 0 && done == (ssize_t) size;
}

CcfJournal *
ccf_journal_create(Relation index, uint64 compaction_id, int nattrs)
{
	CcfJournal *journal = palloc0(sizeof(CcfJournal));

	journal->index = RelationGetRelid(index);
	journal->nattrs = nattrs;
	journal->words = CCF_RECORD_WORDS(nattrs);

	/* What was done to a copy of the index's file says nothing of the original. */
	journal->header.compaction_id =
		hash_bytes_extended((const unsigned char *) &ccf_relation_file(index),
							sizeof(CcfRelationFile), compaction_id);
	INIT_CRC32C(journal->header.rows_crc);
	journal->next_save = GetCurrentTimestamp() + MIN_INTERVAL;
	return journal;
}

static pg_crc32c
state_crc(const Header *header, const char *state)
{
	pg_crc32c crc;

	INIT_CRC32C(crc);
	COMP_CRC32C(crc, &header->rows_crc, sizeof(Header) - offsetof(Header, rows_crc));
	COMP_CRC32C(crc, state, header->state_bytes);
	return crc;
}

StringInfo
ccf_journal_read_state(CcfJournal *journal)
{
	StringInfo state = makeStringInfo();
	Header header;

	if (!transfer(journal->index, "state", false, &header, sizeof(header), 0) ||
		header.compaction_id != journal->header.compaction_id ||
		header.state_bytes >= MaxAllocSize / 2)
		return NULL;
	enlargeStringInfo(state, (int) header.state_bytes);
	state->len = (int) header.state_bytes;
	if (!transfer(journal->index, "state", false, state->data, state->len,
				  sizeof(header)) ||
		!EQ_CRC32C(header.crc, state_crc(&header, state->data)))
		return NULL;
	journal->header = header;
	return state;
}

/* A whole number of records. */
static Size
buffer_words(const CcfJournal *journal)
{
	return lengthof(journal->buffer) / journal->words * journal->words;
}

bool
ccf_journal_replay(CcfJournal *journal, CcfSpool *spool)
{
	pg_crc32c crc;

	INIT_CRC32C(crc);
	for (uint64 done = 0; done < journal->header.rows_bytes;)
	{
		Size size = Min(journal->header.rows_bytes - done,
						buffer_words(journal) * sizeof(uint64));

		CHECK_FOR_INTERRUPTS();
		if (!transfer(journal->index, "rows", false, journal->buffer, size, done))
			return false;
		COMP_CRC32C(crc, journal->buffer, size);
		for (Size word = 0; word < size / sizeof(uint64); word += journal->words)
		{
			uint16 codes[CCF_MAX_ATTRS];

			ccf_record_codes(journal->buffer + word, journal->nattrs, codes);
			ccf_spool_add(spool, journal->buffer[word], codes);
		}
		done += size;
	}
	return EQ_CRC32C(crc, journal->header.rows_crc);
}

static void
write_rows(CcfJournal *journal)
{
	Size size = journal->buffered * sizeof(uint64);

	journal->buffered = 0;
	if (journal->discarded)
		return;
	COMP_CRC32C(journal->header.rows_crc, journal->buffer, size);
	if (transfer(journal->index, "rows", true, journal->buffer, size,
				 journal->header.rows_bytes))
		journal->header.rows_bytes += size;
	else
		ccf_journal_discard(journal);
}

void
ccf_journal_add(CcfJournal *journal, uint64 hash, const uint16 *codes)
{
	uint64 *record;

	if (journal->buffered + journal->words > lengthof(journal->buffer))
		write_rows(journal);
	record = journal->buffer + journal->buffered;
	ccf_record_form(record, journal->nattrs, hash, codes);
	if (journal->buffered == 0 ||
		!ccf_records_equal(record, record - journal->words, journal->words))
		journal->buffered += journal->words;
}

bool
ccf_journal_is_due(const CcfJournal *journal)
{
	return !journal->discarded && GetCurrentTimestamp() >= journal->next_save;
}

void
ccf_journal_save(CcfJournal *journal, const StringInfoData *state, bool flush_wal)
{
	TimestampTz start = GetCurrentTimestamp();
	Header *header = &journal->header;
	TimestampTz now;

	write_rows(journal);
	if (journal->discarded)
		return;

	/* The files can outlast a backend's crash, and must not be ahead of the WAL then. */
	if (flush_wal)
		XLogFlush(XactLastRecEnd);
	header->state_bytes = state->len;
	header->crc = state_crc(header, state->data);
	if (!transfer(journal->index, "state", true, header, sizeof(*header), 0) ||
		!transfer(journal->index, "state", true, state->data, state->len,
				  sizeof(*header)))
		ccf_journal_discard(journal);

	now = GetCurrentTimestamp();
	journal->next_save = now + Max(MIN_INTERVAL, (now - start) * INTERVAL_PER_COST);
}

double
ccf_journal_bytes(const CcfJournal *journal)
{
	return journal->discarded ?
			   0 :
			   (double) (journal->header.rows_bytes + journal->header.state_bytes);
}

void
ccf_journal_discard(CcfJournal *journal)
{
	journal->discarded = true;
	ccf_journal_remove(journal->index);
}

void
ccf_journal_remove(Oid index)
{
	char path[MAXPGPATH];

	file_path(path, index, "state");
	(void) unlink(path);
	file_path(path, index, "rows");
	(void) unlink(path);
}

/* No hook can do this: DROP INDEX may be what loads the library. */
void
ccf_journal_remove_orphans(void)
{
	char *prefix = psprintf(FILE_PREFIX "%u_", MyDatabaseId);
	char path[MAXPGPATH];
	struct dirent *file;
	DIR *directory;

	TempTablespacePath(path, MyDatabaseTableSpace);
	if ((directory = AllocateDir(path)) == NULL)
		return;
	while ((file = ReadDirExtended(directory, path, LOG)) != NULL)
	{
		Oid index;

		if (strncmp(file->d_name, prefix, strlen(prefix)) != 0)
			continue;
		index = atooid(file->d_name + strlen(prefix));
		if (!SearchSysCacheExists1(RELOID, ObjectIdGetDatum(index)))
			ccf_journal_remove(index);
	}
	FreeDir(directory);
}
