/*
 * compat.h
 *		What differs between PostgreSQL 15, 16, 17 and 18.
 */
#ifndef CCF_COMPAT_H
#define CCF_COMPAT_H

#if PG_VERSION_NUM < 150000
#error "ccf needs PostgreSQL 15 or later"
#endif

#if PG_VERSION_NUM >= 160000
#include "varatt.h"
#endif

#endif /* CCF_COMPAT_H */
