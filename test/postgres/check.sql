-- The indexes that the suite leaves behind must find every row, before and after VACUUM.

CREATE TEMP VIEW checked AS
	SELECT count(harness.ccf_check(c.oid))
	FROM pg_class c JOIN pg_am a ON a.oid = c.relam JOIN pg_index i ON i.indexrelid = c.oid
		JOIN pg_class t ON t.oid = i.indrelid
	WHERE a.amname = 'ccf' AND c.relkind = 'i' AND i.indisvalid AND t.relispopulated;

TABLE checked;
VACUUM;
TABLE checked;
