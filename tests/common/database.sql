-- Makes database.sqlite, which has every kind of page and of value, cells out of order, gaps that
-- hold old bytes and gaps that do not, and records that overflow.
PRAGMA page_size = 1024;
PRAGMA secure_delete = OFF;
CREATE TABLE readings(id INTEGER PRIMARY KEY, station TEXT, day INTEGER, level REAL, note);
CREATE INDEX by_station ON readings(station, day);
CREATE TABLE limits(name TEXT PRIMARY KEY, value) WITHOUT ROWID;

WITH RECURSIVE counter(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM counter WHERE n < 1100)
INSERT INTO readings
SELECT n, 'station ' || (n * n % 23), 20000 + n / 3, (n * 7919 % 2003 - 900) / 100.0,
       CASE WHEN n % 50 = 0 THEN 'a tab' || char(9) || ', a newline' || char(10, 31) END
FROM counter;
INSERT INTO readings VALUES (-5, 'far below', 0, 1 / 3.0, x'00090a1fff');
INSERT INTO readings VALUES (1 << 60, 'far above', 1, 1e300, hex(zeroblob(1500)));
INSERT INTO limits VALUES
    ('one byte', -128), ('two', 128), ('three', -32769), ('four', 1 << 23), ('six', 1 << 31),
    ('eight', 1 << 47), ('least', -1 << 63), ('empty', ''), ('no bytes', x''), ('tiny', 0.000001);
DELETE FROM readings WHERE id BETWEEN 300 AND 400 AND id % 7 = 0;
