-- Format 1, as docs/records.md describes it. It never changes: a later format is a rung in database/ladder.rs.
-- Times are microseconds since 1970 UTC.

CREATE TABLE texts (
    id INTEGER PRIMARY KEY,
    body TEXT NOT NULL UNIQUE
) STRICT;

CREATE TABLE sessions (
    id INTEGER PRIMARY KEY,
    uuid TEXT NOT NULL UNIQUE,
    started INTEGER NOT NULL,
    utc_offset INTEGER NOT NULL,
    station TEXT NOT NULL,
    port TEXT NOT NULL,
    baud INTEGER NOT NULL,
    framing TEXT NOT NULL,
    simulated INTEGER NOT NULL,
    instruments INTEGER NOT NULL REFERENCES texts
) STRICT;

CREATE TABLE runs (
    id INTEGER PRIMARY KEY,
    uuid TEXT NOT NULL UNIQUE,
    session INTEGER NOT NULL REFERENCES sessions,
    started INTEGER NOT NULL,
    utc_offset INTEGER NOT NULL,
    station TEXT NOT NULL,
    operator TEXT NOT NULL,
    dut TEXT NOT NULL,
    origin TEXT NOT NULL,
    plan TEXT NOT NULL,
    plan_text INTEGER REFERENCES texts,
    simulated INTEGER NOT NULL,
    retest_of TEXT,
    calibration_overridden INTEGER NOT NULL,
    instruments INTEGER NOT NULL REFERENCES texts,
    search TEXT NOT NULL
) STRICT;
CREATE INDEX runs_by_dut ON runs (dut);
CREATE INDEX runs_by_session ON runs (session);

CREATE TABLE outcomes (
    run INTEGER PRIMARY KEY REFERENCES runs,
    ended INTEGER NOT NULL,
    utc_offset INTEGER NOT NULL,
    verdict TEXT NOT NULL,
    reason_en TEXT,
    reason_zh TEXT
) STRICT;

CREATE TABLE steps (
    id INTEGER PRIMARY KEY,
    run INTEGER NOT NULL REFERENCES runs,
    number INTEGER NOT NULL,
    device TEXT NOT NULL,
    test TEXT NOT NULL,
    label_en TEXT NOT NULL,
    label_zh TEXT NOT NULL,
    channel INTEGER,
    verdict TEXT NOT NULL,
    reason_en TEXT,
    reason_zh TEXT,
    duration INTEGER NOT NULL,
    set_output TEXT,
    settings TEXT NOT NULL
) STRICT;
CREATE INDEX steps_by_run ON steps (run);

CREATE TABLE readings (
    step INTEGER NOT NULL REFERENCES steps,
    position INTEGER NOT NULL,
    measurement TEXT NOT NULL,
    kind TEXT NOT NULL,
    value TEXT NOT NULL,
    si REAL,
    min TEXT,
    max TEXT,
    raw TEXT NOT NULL,
    PRIMARY KEY (step, position)
) STRICT, WITHOUT ROWID;

CREATE TABLE curves (
    step INTEGER PRIMARY KEY REFERENCES steps,
    points TEXT NOT NULL
) STRICT;

CREATE TABLE events (
    id INTEGER PRIMARY KEY,
    session INTEGER NOT NULL REFERENCES sessions,
    run INTEGER REFERENCES runs,
    time INTEGER NOT NULL,
    text_en TEXT NOT NULL,
    text_zh TEXT NOT NULL
) STRICT;
CREATE INDEX events_by_session ON events (session);
CREATE INDEX events_by_run ON events (run) WHERE run IS NOT NULL;

CREATE TABLE frames (
    session INTEGER NOT NULL REFERENCES sessions,
    number INTEGER NOT NULL,
    run INTEGER REFERENCES runs,
    time INTEGER NOT NULL,
    direction TEXT NOT NULL,
    instrument INTEGER NOT NULL,
    bytes BLOB NOT NULL,
    reply_time INTEGER,
    fault TEXT,
    routine INTEGER NOT NULL,
    pool TEXT,
    place INTEGER,
    PRIMARY KEY (session, number)
) STRICT, WITHOUT ROWID;
CREATE INDEX frames_by_run ON frames (run, number) WHERE run IS NOT NULL;
CREATE INDEX frames_by_pool ON frames (pool, place) WHERE pool IS NOT NULL;

CREATE TRIGGER steps_end_with_their_run BEFORE INSERT ON steps
WHEN EXISTS (SELECT 1 FROM outcomes WHERE run = NEW.run)
BEGIN SELECT RAISE(ABORT, 'records are never edited'); END;

CREATE TRIGGER frames_no_update
BEFORE UPDATE OF session, number, run, time, direction, instrument, bytes, reply_time, fault, routine ON frames
BEGIN SELECT RAISE(ABORT, 'records are never edited'); END;

CREATE TRIGGER frames_stay_kept BEFORE UPDATE ON frames WHEN OLD.pool IS NULL
BEGIN SELECT RAISE(ABORT, 'records are never edited'); END;

CREATE TRIGGER frames_no_delete BEFORE DELETE ON frames WHEN OLD.pool IS NULL
BEGIN SELECT RAISE(ABORT, 'records are never edited'); END;
