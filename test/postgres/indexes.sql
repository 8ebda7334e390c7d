-- Gives each new table indexes of the access method :method, which is ccf or btree.
--
-- The B-trees are the control. They give the catalogs the same rows, and commands the
-- same reasons to refuse, but they are empty, so that no plan uses them.

CREATE SCHEMA harness;
CREATE EXTENSION ccf SCHEMA harness;
CREATE TABLE harness.method AS SELECT :'method'::text AS name;
CREATE SEQUENCE harness.index_number;

-- Whether both methods take the type. An array needs a class for its elements too, which
-- is looked up only once there are values.
CREATE FUNCTION harness.is_indexable(type regtype) RETURNS boolean LANGUAGE sql STABLE AS $$
	SELECT CASE
		WHEN t.typtype = 'd' THEN harness.is_indexable(t.typbasetype)
		WHEN t.typtype = 'e' OR t.oid = 'varchar'::regtype THEN true
		WHEN t.typsubscript = 'array_subscript_handler'::regproc
			THEN harness.is_indexable(t.typelem)
		WHEN t.typtype = 'r'
			THEN (SELECT harness.is_indexable(rngsubtype) FROM pg_range WHERE rngtypid = t.oid)
		ELSE (SELECT count(*) = 2 FROM pg_opclass c JOIN pg_am a ON a.oid = c.opcmethod
			WHERE c.opcintype = t.oid AND c.opcdefault AND a.amname IN ('hash', 'btree'))
	END
	FROM pg_type t WHERE t.oid = type
$$;

-- Any column may be joined, so each of the first few is the key of one index, with the
-- next ones as predicate columns. The variants take turns.
CREATE FUNCTION harness.add_indexes(tab pg_class) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
	method text := (SELECT name FROM harness.method);
	variants text[] := '{chained, mixed, bloom, plain}';
	columns text[] := ARRAY(
		SELECT quote_ident(attname) FROM pg_attribute
		WHERE attrelid = tab.oid AND attnum > 0 AND NOT attisdropped
			AND harness.is_indexable(atttypid)
			-- In 18, SET EXPRESSION leaves the partitions of even a B-tree unbuilt.
			AND (attgenerated = '' OR attgenerated = 's' AND tab.relkind <> 'p')
		ORDER BY attnum LIMIT 8);
	n int := cardinality(columns);
BEGIN
	FOR i IN 1..n LOOP
		-- A name of the server's choosing could be one that the suite wants later.
		EXECUTE format('CREATE INDEX %I ON %s USING %I (%s) %s',
			'harness_' || nextval('harness.index_number'), tab.oid::regclass, method,
			array_to_string((columns || columns)[i : i + least(n - 1, 3)], ', '),
			CASE method WHEN 'btree' THEN 'WHERE false' ELSE
				format('WITH (variant = %s)', variants[1 + (i + length(tab.relname)) % 4]) END);
	END LOOP;
EXCEPTION WHEN OTHERS THEN
	-- The table stays, so that one failure is one difference.
	RAISE WARNING 'could not index %: %', tab.relname, SQLERRM;
END
$$;

CREATE FUNCTION harness.index_new_tables() RETURNS event_trigger
LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET default_tablespace = ''
SET ccf.pushdown = off SET auto_explain.log_min_duration = -1 AS $$
BEGIN
	PERFORM harness.add_indexes(c)
	FROM pg_class c
	WHERE c.oid = ANY (ARRAY(
			SELECT objid FROM pg_event_trigger_ddl_commands()
			WHERE classid = 'pg_class'::regclass AND command_tag NOT LIKE 'ALTER%'))
		AND c.relkind IN ('r', 'm', 'p')
		AND c.relam IN (0, (SELECT oid FROM pg_am WHERE amname = 'heap'))
		-- A partition has got its parent's.
		AND NOT c.relispartition;
END
$$;

CREATE EVENT TRIGGER harness ON ddl_command_end
	WHEN TAG IN ('CREATE TABLE', 'CREATE TABLE AS', 'SELECT INTO', 'CREATE MATERIALIZED VIEW',
		'CREATE SCHEMA')
	EXECUTE FUNCTION harness.index_new_tables();
