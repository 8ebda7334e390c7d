-- A stored value is never false of its own rows after the names in them change.
CREATE SCHEMA renames;
SET search_path = renames, public;

CREATE TYPE state AS ENUM ('new', 'paid', 'sent', 'void');
CREATE TYPE boxed AS (n integer, state state);
CREATE TYPE states AS RANGE (subtype = state);
CREATE TABLE a ();
CREATE TABLE b ();
CREATE TABLE t AS
SELECT id, id % 2 AS odd, s AS plain, ARRAY[s] AS list, ROW(1, s)::boxed AS box, states(s, s, '[]') AS span,
	rel, ARRAY[rel] AS rels
FROM (VALUES (1, 'new'::state, 'a'::regclass), (2, 'paid', 'b'), (3, 'sent', 'pg_class'),
	(4, 'void', 'pg_proc')) v (id, s, rel);

CREATE TABLE saved (col text, role text, f ccf);
DO $$
DECLARE
	col text;
	encoding text;
BEGIN
	FOREACH col IN ARRAY '{plain,list,box,span,rel,rels}'::text[] LOOP
		EXECUTE format('INSERT INTO saved SELECT %1$L, ''key'', ccf_agg(ROW(%1$I)) FROM t WHERE id < 3', col);
		FOREACH encoding IN ARRAY '{dictionary,"bins, bits = 2",hash}'::text[] LOOP
			EXECUTE format('CREATE INDEX i ON t USING ccf (id, odd, %I ccf_ops (encoding = %s))', col, encoding);
			INSERT INTO saved VALUES (col, split_part(encoding, ',', 1), ccf_export('i'));
			DROP INDEX i;
		END LOOP;
	END LOOP;
END $$;

-- Whether a value finds all its own rows, and whether it rules out any other.
CREATE FUNCTION verdict(col text, role text, f ccf) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	finds boolean;
	filters boolean;
BEGIN
	IF role = 'key' THEN
		EXECUTE format('SELECT bool_and(ccf_contains($1, %1$I) OR id >= 3), bool_or(NOT ccf_contains($1, %1$I)) FROM t', col)
		INTO finds, filters USING f;
	ELSE
		EXECUTE format('SELECT bool_and(found OR x.id <> y.id), bool_or(NOT found)
			FROM t x, t y, ccf_contains($1, x.id, jsonb_build_object(%1$L, y.%1$I::text)) found', col)
		INTO finds, filters USING f;
	END IF;
	RETURN CASE WHEN NOT finds THEN 'LOSES' WHEN filters THEN 'filters' ELSE 'passes' END;
END $$;
CREATE VIEW verdicts AS
SELECT col, string_agg(role || ' ' || verdict(col, role, f), ', ' ORDER BY role) FROM saved GROUP BY col ORDER BY col;

TABLE verdicts;
ALTER TYPE state ADD VALUE 'held' BEFORE 'paid';
TABLE verdicts;

-- One label is renamed.  The other columns still filter.
ALTER TYPE state RENAME VALUE 'paid' TO 'settled';
TABLE verdicts;
SELECT bool_or(ccf_contains(f, 1, '{"odd": 0}')) FROM saved WHERE role <> 'key';

-- Two labels change places, and so do two tables' names.
ALTER TYPE state RENAME VALUE 'new' TO 'paid';
ALTER TYPE state RENAME VALUE 'settled' TO 'new';
ALTER TABLE a RENAME TO c;
ALTER TABLE b RENAME TO a;
ALTER TABLE c RENAME TO b;
TABLE verdicts;

-- A type that is made anew, as by a restore, may have had its labels swapped before.
CREATE TYPE side AS ENUM ('left', 'right');
INSERT INTO saved SELECT 'side', 'anew', ccf_agg(ROW(1, 'left'::side));
DROP TYPE side;
CREATE TYPE side AS ENUM ('right', 'left');
SELECT ccf_contains(f, 1, '{"f2": "right"}') FROM saved WHERE col = 'side';

-- An enum that had no labels
CREATE TYPE late AS ENUM ();
INSERT INTO saved SELECT 'late', 'key', ccf_agg('{}'::late[]);
ALTER TYPE late ADD VALUE 'first';
SELECT ccf_contains(f, '{}'::late[]) FROM saved WHERE col = 'late';

SET client_min_messages = warning;
DROP SCHEMA renames CASCADE;
