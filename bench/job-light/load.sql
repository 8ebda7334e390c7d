-- Run with psql from this folder, after schema.sql.  The data is synthetic: SCALE (1 is 62 M rows,
-- 5 GB with the primary keys) and SEED in the environment choose it.
\! make -s generate
BEGIN;
-- COPY can freeze rows only in a table emptied by its own transaction.
TRUNCATE title, cast_info, movie_companies, movie_info, movie_info_idx, movie_keyword;
\copy title FROM PROGRAM './generate title "${SCALE:-1}" "${SEED:-1}"' (FREEZE)
\copy cast_info FROM PROGRAM './generate cast_info "${SCALE:-1}" "${SEED:-1}"' (FREEZE)
\copy movie_companies FROM PROGRAM './generate movie_companies "${SCALE:-1}" "${SEED:-1}"' (FREEZE)
\copy movie_info FROM PROGRAM './generate movie_info "${SCALE:-1}" "${SEED:-1}"' (FREEZE)
\copy movie_info_idx FROM PROGRAM './generate movie_info_idx "${SCALE:-1}" "${SEED:-1}"' (FREEZE)
\copy movie_keyword FROM PROGRAM './generate movie_keyword "${SCALE:-1}" "${SEED:-1}"' (FREEZE)
COMMIT;
ALTER TABLE title ADD PRIMARY KEY (id);
ALTER TABLE cast_info ADD PRIMARY KEY (id);
ALTER TABLE movie_companies ADD PRIMARY KEY (id);
ALTER TABLE movie_info ADD PRIMARY KEY (id);
ALTER TABLE movie_info_idx ADD PRIMARY KEY (id);
ALTER TABLE movie_keyword ADD PRIMARY KEY (id);
VACUUM (FREEZE, ANALYZE);
