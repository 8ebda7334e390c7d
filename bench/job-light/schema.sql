-- The six IMDB tables that JOB-light joins.  Queries read only the keys and the columns in ccf.sql.
CREATE TABLE title (
    id int NOT NULL, title text NOT NULL, kind_id int NOT NULL, production_year int,
    phonetic_code text, episode_nr int, md5sum text);
CREATE TABLE cast_info (
    id int NOT NULL, person_id int NOT NULL, movie_id int NOT NULL, person_role_id int,
    note text, nr_order int, role_id int NOT NULL);
CREATE TABLE movie_companies (
    id int NOT NULL, movie_id int NOT NULL, company_id int NOT NULL, company_type_id int NOT NULL, note text);
CREATE TABLE movie_info (
    id int NOT NULL, movie_id int NOT NULL, info_type_id int NOT NULL, info text NOT NULL, note text);
CREATE TABLE movie_info_idx (id int NOT NULL, movie_id int NOT NULL, info_type_id int NOT NULL, info text NOT NULL);
CREATE TABLE movie_keyword (id int NOT NULL, movie_id int NOT NULL, keyword_id int NOT NULL, note text);
