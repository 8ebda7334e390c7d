/*
 * alter.h
 *		Checking ALTER INDEX ... SET against the index's columns.
 */
#ifndef CCF_INDEX_ALTER_H
#define CCF_INDEX_ALTER_H

/* Called once, when the library is loaded. */
extern void ccf_alter_init(void);

#endif /* CCF_INDEX_ALTER_H */
