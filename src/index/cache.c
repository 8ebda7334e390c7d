/*
 * cache.c
 *		What a backend keeps between queries: things derived from immutable data.
 */
#include "postgres.h"

#include "access/xact.h"
#include "common/hashfn.h"
#include "lib/ilist.h"
#include "miscadmin.h"
#include "utils/hsearch.h"
#include "utils/memutils.h"

#include "index/cache.h"

typedef struct Key
{
	const void *bytes;
	Size size;
} Key;

typedef struct Entry
{
	Key key;
	void *value;
	MemoryContext context;
	Size bytes;
	int pins;
	dlist_node node; /* in "unpinned" while pins is 0 */
} Entry;

static MemoryContext cache_context;
static HTAB *entries;
static Size total_bytes;

/* The most recently used comes first. */
static dlist_head unpinned = DLIST_STATIC_INIT(unpinned);

static uint32
hash_key(const void *pointer, Size size)
{
	const Key *key = pointer;

	return hash_bytes(key->bytes, key->size);
}

static int
compare_keys(const void *a, const void *b, Size size)
{
	const Key *left = a;
	const Key *right = b;

	return left->size != right->size ||
		   memcmp(left->bytes, right->bytes, left->size) != 0;
}

static void trim_at_end(XactEvent event, void *arg);

static void
create_cache(void)
{
	HASHCTL control = {.keysize = sizeof(Key),
					   .entrysize = sizeof(Entry),
					   .hash = hash_key,
					   .match = compare_keys};

	cache_context =
		AllocSetContextCreate(TopMemoryContext, "ccf cache", ALLOCSET_SMALL_SIZES);
	control.hcxt = cache_context;
	entries = hash_create("ccf cache entries", 64, &control,
						  HASH_ELEM | HASH_FUNCTION | HASH_COMPARE | HASH_CONTEXT);
	RegisterXactCallback(trim_at_end, NULL);
}

/* Evicts down to work_mem.  Dropping an entry may unpin others, and so re-enter this. */
static void
trim(void)
{
	while (total_bytes > (Size) work_mem * 1024 && !dlist_is_empty(&unpinned))
	{
		Entry *entry = dlist_tail_element(Entry, node, &unpinned);
		MemoryContext context = entry->context;

		Assert(entry->pins == 0 && total_bytes >= entry->bytes);
		total_bytes -= entry->bytes;
		dlist_delete(&entry->node);
		hash_search(entries, &entry->key, HASH_REMOVE, NULL);
		MemoryContextDelete(context);
	}
}

/* The callback's "arg" is set while it is registered. */
static void
trim_now(void *callback)
{
	((MemoryContextCallback *) callback)->arg = NULL;
	trim();
}

/*
 * work_mem may have shrunk since the last trim.  SET LOCAL is undone only after this
 * is called, but before the transaction's memory goes.
 */
static void
trim_at_end(XactEvent event, void *arg)
{
	static MemoryContextCallback callback = {.func = trim_now};

	if ((event == XACT_EVENT_COMMIT || event == XACT_EVENT_ABORT ||
		 event == XACT_EVENT_PREPARE) &&
		TopTransactionContext != NULL && callback.arg == NULL)
	{
		callback.arg = &callback;
		MemoryContextRegisterResetCallback(TopTransactionContext, &callback);
	}
}

static void
unpin(void *arg)
{
	Entry *entry = arg;

	Assert(entry->pins > 0);
	if (--entry->pins == 0)
	{
		dlist_push_head(&unpinned, &entry->node);
		trim();
	}
}

/* The callback is allocated beforehand, so that this cannot fail. */
static void
pin(Entry *entry, MemoryContextCallback *callback)
{
	entry->pins++;
	callback->func = unpin;
	callback->arg = entry;
	MemoryContextRegisterResetCallback(CurrentMemoryContext, callback);
}

void *
ccf_cache_find(const void *key, Size key_size)
{
	Key wanted = {key, key_size};
	Entry *entry = entries ? hash_search(entries, &wanted, HASH_FIND, NULL) : NULL;

	if (entry == NULL)
		return NULL;
	pin(entry, palloc(sizeof(MemoryContextCallback)));
	if (entry->pins == 1)
		dlist_delete(&entry->node);
	return entry->value;
}

void
ccf_cache_add(const void *key, Size key_size, void *value, MemoryContext context)
{
	MemoryContextCallback *callback = palloc(sizeof(MemoryContextCallback));
	Key copy = {memcpy(MemoryContextAlloc(context, key_size), key, key_size), key_size};
	Entry *entry;
	bool found;

	Assert(context != CurrentMemoryContext);
	if (entries == NULL)
		create_cache();

	entry = hash_search(entries, &copy, HASH_ENTER, &found);
	if (found)
	{
		/* Keep the cached one.  The new one lives as long as the caller's context. */
		MemoryContextSetParent(context, CurrentMemoryContext);
		return;
	}
	MemoryContextSetParent(context, cache_context);
	entry->value = value;
	entry->context = context;
	entry->bytes = MemoryContextMemAllocated(context, true);
	entry->pins = 0;
	pin(entry, callback);
	total_bytes += entry->bytes;
	trim();
}
