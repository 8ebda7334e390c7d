/*
 * validate.h
 *		Checking the definition of an operator class.
 */
#ifndef CCF_INDEX_VALIDATE_H
#define CCF_INDEX_VALIDATE_H

/* The access method's amvalidate. */
extern bool ccf_validate(Oid opclass);

#endif /* CCF_INDEX_VALIDATE_H */
