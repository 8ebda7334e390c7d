/*
 * numeric_rank.h
 *		An integer that sorts as a numeric does.
 */
#ifndef CCF_ENCODE_NUMERIC_RANK_H
#define CCF_ENCODE_NUMERIC_RANK_H

/*
 * An even rank stands for one value, and compares with any other rank as the values do.
 * An odd one is shared by all the values between two of those.
 */
extern int64 ccf_numeric_rank(Datum value);

static inline bool
ccf_rank_is_exact(int64 rank)
{
	return rank % 2 == 0;
}

#endif /* CCF_ENCODE_NUMERIC_RANK_H */
