# Each transaction finds a join empty, and then inserts a row that the other's
# join would have found.  SERIALIZABLE must fail one of them, which it can only
# do if the scans took their predicate locks.
#
# The settings leave a nested loop that starts from room: if a filter emptied
# that scan, booking would never be read.

setup
{
	CREATE TABLE booking (room int, day int);
	CREATE TABLE room (id int);
	INSERT INTO room SELECT generate_series(1, 10);
	INSERT INTO booking SELECT i, i FROM generate_series(1, 10) i;
	CREATE INDEX booking_ccf ON booking USING ccf (room, day);
	CREATE INDEX room_ccf ON room USING ccf (id);
}

teardown
{
	DROP TABLE booking, room;
}

session one
setup
{
	SET ccf.pushdown = always;
	SET enable_hashjoin = off;
	SET enable_mergejoin = off;
	SET enable_hashagg = off;
	SET enable_sort = off;
}
step begin1		{ BEGIN ISOLATION LEVEL SERIALIZABLE; }
step join1		{ SELECT count(*) FROM room WHERE id IN (SELECT room FROM booking WHERE day = 20); }
step lookup1	{ SELECT count(*) FROM booking WHERE room = 50; }
step probe1		{ SELECT ccf_contains('booking_ccf', 50); }
step insert1	{ INSERT INTO booking VALUES (1, 21), (51, 1); }
step commit1	{ COMMIT; }

# This session's plan is made, with its filters, under READ COMMITTED.
session two
setup
{
	SET ccf.pushdown = always;
	SET enable_hashjoin = off;
	SET enable_mergejoin = off;
	SET enable_hashagg = off;
	SET enable_sort = off;
	PREPARE cached AS
		SELECT count(*) FROM room WHERE id IN (SELECT room FROM booking WHERE day = 21);
}
step warm2		{ EXECUTE cached; }
step begin2		{ BEGIN ISOLATION LEVEL SERIALIZABLE; }
step join2		{ EXECUTE cached; }
step lookup2	{ SELECT count(*) FROM booking WHERE room = 51; }
step probe2		{ SELECT ccf_contains('booking_ccf', 51); }
step insert2	{ INSERT INTO booking VALUES (2, 20), (50, 1); }
step commit2	{ COMMIT; }
teardown		{ DEALLOCATE ALL; }

permutation begin1 begin2 join1 join2 insert1 insert2 commit1 commit2
permutation warm2 begin1 begin2 join1 join2 insert1 insert2 commit1 commit2
permutation begin1 begin2 lookup1 lookup2 insert1 insert2 commit1 commit2
permutation begin1 begin2 probe1 probe2 insert1 insert2 commit1 commit2
