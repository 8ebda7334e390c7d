-- A B-tree on every foreign key that the queries join on.
CREATE INDEX ON cast_info (movie_id);
CREATE INDEX ON movie_companies (movie_id);
CREATE INDEX ON movie_info (movie_id);
CREATE INDEX ON movie_info_idx (movie_id);
CREATE INDEX ON movie_keyword (movie_id);
