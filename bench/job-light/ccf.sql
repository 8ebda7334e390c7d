CREATE INDEX title_ccf ON title USING ccf (id, kind_id, production_year);
CREATE INDEX cast_info_ccf ON cast_info USING ccf (movie_id, role_id);
CREATE INDEX movie_companies_ccf ON movie_companies USING ccf (movie_id, company_type_id, company_id);
CREATE INDEX movie_info_ccf ON movie_info USING ccf (movie_id, info_type_id);
CREATE INDEX movie_info_idx_ccf ON movie_info_idx USING ccf (movie_id, info_type_id);
CREATE INDEX movie_keyword_ccf ON movie_keyword USING ccf (movie_id, keyword_id);
