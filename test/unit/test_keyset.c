/*
 * test_keyset.c
 *		Key sets against an exact model, and vector code against portable code.
 */
#include "unit.h"

#include "filter/keyset.h"
#include "filter/simd.h"

#define UNIVERSE (UINT64_C(1) << 32)
#define DOMAIN 20000
#define MARGIN 200

static CcfKeySet *
make_set(int64_t first, const bool *members, uint64_t dense_count)
{
	uint64_t nblocks = ccf_keyset_blocks(DOMAIN / 10.0, DOMAIN / 10 * 2 + 1);
	CcfKeySet *set = ccf_keyset_init(allocate(ccf_keyset_size(nblocks, dense_count)),
									 UNIVERSE, nblocks, first + MARGIN, dense_count);

	for (int i = 0; i < DOMAIN; i++)
	{
		uint32_t local = ccf_signature(ccf_hash_int(first + i), UNIVERSE);

		if (members[i])
			ccf_keyset_add(set, 0, &local, 1);
	}
	ccf_keyset_fill_dense(set, set, 0, dense_count / 3);
	ccf_keyset_fill_dense(set, set, dense_count / 3, dense_count - dense_count / 3);
	return set;
}

static void
test_set(int64_t first, uint64_t dense_count)
{
	static bool members[DOMAIN];
	static uint64_t keys[DOMAIN];
	static uint64_t hashes[DOMAIN];
	uint8_t pass[DOMAIN] = {0};
	uint8_t by_hash[DOMAIN] = {0};
	CcfKeySet *set;
	CcfKeySet *portable;
	int lost = 0;
	int extra = 0;
	int unequal = 0;

	for (int i = 0; i < DOMAIN; i++)
	{
		members[i] = random_between(0, 9) == 0;
		keys[i] = first + i;
		hashes[i] = ccf_hash_int(first + i);
	}
	set = make_set(first, members, dense_count);
	ccf_keyset_probe(set, (CcfKeyBatch){keys, DOMAIN, true}, pass);

	ccf_use_kernels(&ccf_portable_kernels);
	portable = make_set(first, members, 0);
	ccf_keyset_probe(portable, (CcfKeyBatch){hashes, DOMAIN, false}, by_hash);
	ccf_use_kernels(NULL);

	for (int i = 0; i < DOMAIN; i++)
	{
		lost += members[i] && !pass[i];
		extra += !members[i] && pass[i];
	}
	for (int i = 0; i + 64 <= DOMAIN; i++)
	{
		uint64_t wanted = random64();
		uint64_t expected = 0;

		for (int bit = 0; bit < 64; bit++)
			expected |= (uint64_t) pass[i + bit] << bit;
		unequal += ccf_keyset_probe_run(set, first + i, wanted) != (expected & wanted);
	}

	ok(lost == 0 && extra < DOMAIN / 300, "%llu dense keys from %lld: %d lost, %d extra",
	   (unsigned long long) dense_count, (long long) first, lost, extra);
	ok(memcmp(pass, by_hash, DOMAIN) == 0,
	   "portable code on hashes gives the same answers");
	ok(unequal == 0, "runs of keys give the same answers");
	free(portable);
	free(set);
}

/* Keys that are added as they are, to a bitmap or hashed, and the order of a bitmap's. */
static void
test_added_keys(int64_t first, bool dense, uint64_t universe)
{
	static uint64_t keys[DOMAIN];
	static uint64_t members[DOMAIN];
	static uint64_t listed[DOMAIN];
	uint8_t pass[DOMAIN] = {0};
	uint64_t nblocks = dense ? 0 : ccf_keyset_blocks(DOMAIN / 10.0, DOMAIN);
	uint64_t span = dense ? DOMAIN - MARGIN : 0;
	CcfKeySet *set = ccf_keyset_init(allocate(ccf_keyset_size(nblocks, span)), universe,
									 nblocks, first + MARGIN, span);
	uint64_t offset = 0;
	int nmembers = 0;
	int nlisted = 0;
	int wrong = 0;
	int lost = 0;

	for (int i = 0; i < DOMAIN; i++)
	{
		keys[i] = (uint64_t) first + i;
		if (i >= MARGIN && i % 1000 < 700 && random_between(0, 9) == 0)
			members[nmembers++] = keys[i];
	}
	ccf_keyset_add_keys(set, (CcfKeyBatch){members, nmembers, true});
	ccf_keyset_probe(set, (CcfKeyBatch){keys, DOMAIN, true}, pass);

	for (int i = 0, next = 0; i < DOMAIN; i++)
	{
		bool member = next < nmembers && members[next] == keys[i];
		int64_t expected = next < nmembers ? (int64_t) members[next] : INT64_MAX;

		lost += member && !pass[i];
		wrong += (!member && pass[i]) || ccf_keyset_next(set, (int64_t) keys[i]) !=
											 (dense ? expected : (int64_t) keys[i]);
		next += member;
	}
	for (int n; (n = ccf_keyset_list_dense(set, &offset, listed + nlisted, 37)) > 0;)
		nlisted += n;

	ok(lost == 0 && wrong <= (dense ? 0 : DOMAIN / 1000),
	   "%d added keys from %lld: %d lost, %d wrong", nmembers, (long long) first, lost,
	   wrong);
	if (dense)
		ok(nlisted == nmembers &&
			   memcmp(listed, members, sizeof(uint64_t) * nmembers) == 0,
		   "a bitmap lists its keys in order");
	else
		ok(ccf_keyset_fill(set) > 0.05 && ccf_keyset_fill(set) < 0.15,
		   "it is a tenth full");
	free(set);
}

/* A set with bounds, among others that have passed every seventh key. */
static void
test_bounds(int64_t first)
{
	static bool members[DOMAIN];
	static uint64_t keys[DOMAIN];
	uint8_t pass[DOMAIN];
	CcfKeySet *set;
	int lost = 0;
	int extra = 0;

	for (int i = 0; i < DOMAIN; i++)
	{
		members[i] = i % 5 == 0 || i == DOMAIN / 4 || i == DOMAIN / 2;
		keys[i] = (uint64_t) first + i;
		pass[i] = i % 7 == 0;
	}
	set = make_set(first, members, 0);
	set->min_key = first + DOMAIN / 4;
	set->max_key = first + DOMAIN / 2;
	ccf_keyset_probe_within(set, (CcfKeyBatch){keys, DOMAIN, true}, pass);
	for (int i = 0; i < DOMAIN; i++)
	{
		bool within = i >= DOMAIN / 4 && i <= DOMAIN / 2;

		lost += ((within && members[i]) || i % 7 == 0) && !pass[i];
		extra += !within && i % 7 != 0 && pass[i];
		for (int bit = 0; bit < 64 && bit <= i && within && members[i]; bit++)
			lost += ccf_keyset_probe_run(set, first + i - bit, UINT64_C(1) << bit) == 0;
	}
	ok(lost == 0 && extra == 0, "bounds from %lld: %d lost, %d outside pass",
	   (long long) first, lost, extra);
	free(set);
}

/* A vector hash that differed in one bit would lose rows. */
static void
test_locate(void)
{
	enum
	{
		BATCH = 40
	};
	int unequal = 0;

	for (int round = 0; round < 20000; round++)
	{
		static uint32_t words[(1 << 16) * CCF_BLOCK_WORDS];
		CcfBlocks filter = {words, random_between(1, 1 << 16),
							(CCF_MAX_UNIVERSE - round % 2 * (random64() >> 17)) >>
								random_between(0, 40)};
		int n = random_between(0, BATCH);
		uint64_t keys[BATCH];
		uint32_t found[2][BATCH] = {{0}};
		uint32_t expected[2][BATCH] = {{0}};

		for (int i = 0; i < BATCH; i++)
			keys[i] = (int64_t) random64() >> random_between(0, 63);
		ccf_kernels()->locate_ints(&filter, keys, n, found[0], found[1]);
		ccf_portable_kernels.locate_ints(&filter, keys, n, expected[0], expected[1]);
		unequal += memcmp(found, expected, sizeof(found)) != 0;
	}
	ok(unequal == 0, "%s and portable code locate integers alike", ccf_kernels()->name);
}

static void
test_checksum(void)
{
	uint32_t nwords = 2048;
	uint8_t *bytes = allocate((size_t) nwords * 4);
	int unequal = 0;
	int missed = 0;

	for (uint32_t i = 0; i < nwords * 4; i++)
		bytes[i] = random64();
	for (int round = 0; round < 1000; round++)
	{
		uint32_t first = random_between(0, 100);
		uint32_t n = random_between(1, (int) (nwords - first));
		uint64_t sum = ccf_kernels()->checksum(bytes, first, n);

		unequal += sum != ccf_portable_kernels.checksum(bytes, first, n);
		bytes[first * 4 + random_between(0, (int) n * 4 - 1)] ^= 1
																 << random_between(0, 7);
		missed += sum == ccf_kernels()->checksum(bytes, first, n);
	}
	ok(unequal == 0, "%s and portable checksums agree", ccf_kernels()->name);
	ok(missed == 0, "the checksum sees every flipped bit");
	free(bytes);
}

/* A small set is probed by a kernel in one loop, and a large one in two. */
static void
test_integer_kernels(uint64_t nblocks)
{
	static uint64_t keys[DOMAIN];
	uint8_t portable[DOMAIN] = {0};
	uint8_t fastest[DOMAIN] = {0};
	CcfKeySet *set = ccf_keyset_init(allocate(ccf_keyset_size(nblocks, 0)),
									 CCF_OF_INTEGERS, nblocks, 0, 0);
	int wrong = 0;

	/* They differ only in their high bits, where a weak hash would not look. */
	for (int i = 0; i < DOMAIN; i++)
		keys[i] = (uint64_t) i << 44;
	ccf_keyset_add_keys(set, (CcfKeyBatch){keys, DOMAIN / 2, true});
	ccf_keyset_probe(set, (CcfKeyBatch){keys, DOMAIN, true}, fastest);
	ccf_use_kernels(&ccf_portable_kernels);
	ccf_keyset_probe(set, (CcfKeyBatch){keys, DOMAIN, true}, portable);
	ccf_use_kernels(NULL);
	for (int i = 0; i < DOMAIN; i++)
		wrong += i < DOMAIN / 2 ? DOMAIN * !fastest[i] : fastest[i];
	ok(wrong <= DOMAIN / 200 && memcmp(portable, fastest, DOMAIN) == 0,
	   "integers in %llu blocks: the kernels agree, and %d strangers pass",
	   (unsigned long long) nblocks, wrong);
	free(set);
}

static void
test_united_bitmaps(void)
{
	enum
	{
		COUNT = 5
	};
	static const uint64_t members[COUNT] = {0, 63, 64, 127, 128};
	const uint64_t span = members[COUNT - 1] + 1;
	int wrong = 0;

	for (uint64_t shift = 0; shift < 130; shift++)
	{
		CcfKeySet *part = ccf_keyset_init(allocate(ccf_keyset_size(0, span)),
										  CCF_OF_INTEGERS, 0, 0, span);
		CcfKeySet *all =
			ccf_keyset_init(allocate(ccf_keyset_size(0, span + shift)), CCF_OF_INTEGERS,
							0, -(int64_t) shift, span + shift);
		uint64_t listed[2 * COUNT];
		uint64_t offset = 0;

		ccf_keyset_add_keys(part, (CcfKeyBatch){members, COUNT, true});
		ccf_keyset_add_dense(all, part);
		wrong += ccf_keyset_list_dense(all, &offset, listed, 2 * COUNT) != COUNT ||
				 memcmp(listed, members, sizeof(members)) != 0;
		free(part);
		free(all);
	}
	ok(wrong == 0, "a bitmap is added to another at any offset");
}

int
main(void)
{
	test_set(1, 0);
	test_set(-10000, 10);
	test_set(-10000, DOMAIN - 2 * MARGIN);
	test_set(INT64_MIN, 6400);
	test_set(INT64_MAX - DOMAIN, DOMAIN - MARGIN);
	test_added_keys(-10000, false, CCF_MAX_UNIVERSE);
	test_added_keys(-10000, false, CCF_OF_INTEGERS);
	test_added_keys(-10000, true, CCF_OF_INTEGERS);
	test_added_keys(INT64_MIN, true, CCF_OF_INTEGERS);
	test_added_keys(INT64_MAX - DOMAIN + 1, true, CCF_OF_INTEGERS);
	ok(ccf_keyset_blocks(1e6, 1 << 16) == 0, "a set that would be useless is refused");
	test_bounds(-DOMAIN / 3);
	test_bounds(INT64_MIN);
	test_bounds(INT64_MAX - DOMAIN);
	test_locate();
	test_checksum();
	test_integer_kernels(DOMAIN / 32);
	test_integer_kernels(100000);
	test_united_bitmaps();
	return done_testing();
}
