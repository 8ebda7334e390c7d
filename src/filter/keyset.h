/*
 * keyset.h
 *		The compact filter that a scan probes: the keys that pass one predicate.
 *
 * It has two forms, and may hold both.  The hashed form is a split-block Bloom
 * filter over signatures or integers: a probe reads one cache line.  The dense form is a
 * bitmap over a run of integer keys: a probe needs no hash, and 64 neighbouring
 * keys are tested at once.  A key inside the run is decided by the bitmap, any
 * other by the Bloom filter; without one, it fails.
 *
 * A set holds no pointers, so it can be copied to shared memory.
 */
#ifndef CCF_FILTER_KEYSET_H
#define CCF_FILTER_KEYSET_H

#include "filter/bits.h"

#define CCF_KEYSET_ALIGN 64
#define CCF_KEYSET_BLOCK_BYTES 32

/* The universe of a set that is made from integer keys, and probed only with such. */
#define CCF_OF_INTEGERS 0

typedef struct CcfKeySet
{
	uint64_t universe;
	uint64_t nblocks;
	int64_t dense_first;
	uint64_t dense_count;
	int64_t min_key; /* its maker may tell that no integer outside these need pass */
	int64_t max_key;
	uint64_t padding[2]; /* keeps blocks within cache lines */
	uint64_t words[];	 /* the blocks, then the bitmap */
} CcfKeySet;

/* Keys to probe: integers, hashed only if need be, or hashes. */
typedef struct CcfKeyBatch
{
	const uint64_t *keys;
	int count;
	bool integers;
} CcfKeyBatch;

/* How many blocks to give n signatures, within max_bytes; 0 if too few fit to help. */
extern uint64_t ccf_keyset_blocks(double n, size_t max_bytes);

extern size_t ccf_keyset_size(uint64_t nblocks, uint64_t dense_count);

/* Makes an empty set in ccf_keyset_size() bytes, best aligned to CCF_KEYSET_ALIGN. */
extern CcfKeySet *ccf_keyset_init(void *memory, uint64_t universe, uint64_t nblocks,
								  int64_t dense_first, uint64_t dense_count);

/* Adds the signatures first + locals[i] to the hashed form. */
extern void ccf_keyset_add(CcfKeySet *set, uint64_t first, const uint32_t *locals, int n);

/* Adds keys.  If the set has a dense run, they must be integers within it. */
extern void ccf_keyset_add_keys(CcfKeySet *set, CcfKeyBatch batch);

/* Adds the dense run of another set, which lies within this one's. */
extern void ccf_keyset_add_dense(CcfKeySet *set, const CcfKeySet *other);

/*
 * Lists up to "room" keys of the dense run, from the one at *offset on, and moves
 * that past them.  Returns how many: fewer only at the end.
 */
extern int ccf_keyset_list_dense(const CcfKeySet *set, uint64_t *offset, uint64_t *keys,
								 int room);

/* No integer key from this one up to the result passes.  Only a bitmap can tell. */
extern int64_t ccf_keyset_next(const CcfKeySet *set, int64_t key);

/* The share of the hashed form's bits that are set, by a sample. */
extern double ccf_keyset_fill(const CcfKeySet *set);

/*
 * Sets the bits of keys [offset, offset + count) of the dense run that pass
 * the hashed form of "source", which may be the set itself.
 */
extern void ccf_keyset_fill_dense(CcfKeySet *set, const CcfKeySet *source,
								  uint64_t offset, uint64_t count);

/* Sets pass[i] to 1 if key i passes, and otherwise leaves it alone. */
extern void ccf_keyset_probe(const CcfKeySet *set, CcfKeyBatch batch, uint8_t *pass);

/*
 * The same for integers, but tests only those that are within the set's bounds and have
 * not passed yet.  That is quicker where each of many sets has its own range of keys.
 */
extern void ccf_keyset_probe_within(const CcfKeySet *set, CcfKeyBatch batch,
									uint8_t *pass);

/* Which of the integer keys first + i, for the bits i of "wanted", pass. */
extern uint64_t ccf_keyset_probe_run(const CcfKeySet *set, int64_t first,
									 uint64_t wanted);

#endif /* CCF_FILTER_KEYSET_H */
