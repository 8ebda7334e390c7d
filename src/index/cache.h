/*
 * cache.h
 *		What a backend keeps between queries: things derived from immutable data.
 *
 * An entry is pinned for as long as the memory context that was current when
 * it was found or added.  Unpinned entries are dropped, the least recently
 * used first, to stay within work_mem.
 */
#ifndef CCF_INDEX_CACHE_H
#define CCF_INDEX_CACHE_H

/* The value kept under these bytes, or NULL.  A key begins with a CcfCacheTag. */
extern void *ccf_cache_find(const void *key, Size key_size);

/* Takes over "context", in which the value lives. */
extern void ccf_cache_add(const void *key, Size key_size, void *value,
						  MemoryContext context);

typedef enum CcfCacheTag
{
	CCF_CACHE_SCHEMA,
	CCF_CACHE_SEGMENT,
	CCF_CACHE_METAPAGE,
	CCF_CACHE_KEYS
} CcfCacheTag;

#endif /* CCF_INDEX_CACHE_H */
