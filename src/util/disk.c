/*
 * disk.c
 *		Whether a write would find room.
 */
#include "postgres.h"

#include <sys/resource.h>
#include <sys/statvfs.h>

#include "catalog/pg_tablespace.h"
#include "commands/tablespace.h"
#include "miscadmin.h"
#include "storage/bufmgr.h"
#include "storage/fd.h"
#include "utils/guc.h"
#include "utils/rel.h"

#include "util/disk.h"

/* Any further members of temp_tablespaces are not checked. */
#define MAX_TEMP_TABLESPACES 64

/* If the file system does not report its free space, assumes that there is room. */
static bool
tablespace_has_room(Oid tablespace, double bytes)
{
	char path[MAXPGPATH] = "base";
	struct statvfs disk;

	if (!OidIsValid(tablespace))
		tablespace = MyDatabaseTableSpace;
	if (tablespace != DEFAULTTABLESPACE_OID)
		snprintf(path, sizeof(path), "pg_tblspc/%u", tablespace);
	return statvfs(path, &disk) != 0 || disk.f_blocks == 0 ||
		   bytes <= (double) disk.f_bavail * (double) disk.f_frsize;
}

/* Checks ulimit -f.  The server splits its files, so none exceeds RELSEG_SIZE blocks. */
static bool
is_within_file_limit(double bytes)
{
	struct rlimit limit;

	return getrlimit(RLIMIT_FSIZE, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY ||
		   Min(bytes, (double) RELSEG_SIZE * BLCKSZ) <= (double) limit.rlim_cur;
}

bool
ccf_relation_can_grow(Relation rel, uint64 nblocks)
{
	BlockNumber present = RelationGetNumberOfBlocks(rel);

	return nblocks <= present ||
		   (nblocks <= MaxBlockNumber &&
			is_within_file_limit((double) nblocks * BLCKSZ) &&
			tablespace_has_room(rel->rd_rel->reltablespace,
								(double) (nblocks - present) * BLCKSZ));
}

bool
ccf_temp_files_fit(double bytes)
{
	Oid tablespaces[MAX_TEMP_TABLESPACES] = {InvalidOid};
	int count;

	if (bytes == 0)
		return true;
	if ((temp_file_limit >= 0 && bytes > temp_file_limit * 1024.0) ||
		!is_within_file_limit(bytes))
		return false;

	/* A file may go to any of them; with none, it goes to the database's. */
	PrepareTempTablespaces();
	count = GetTempTablespaces(tablespaces, lengthof(tablespaces));
	for (int i = 0; i < Max(count, 1); i++)
	{
		if (!tablespace_has_room(tablespaces[i], bytes))
			return false;
	}
	return true;
}
