"""The journal's tables, but for the running totals of `tally.py`.

The column `rarity` holds −log₁₀ of a trigger's Gaussian FAR in Hz, or an event's statistic.
`least_rarity` holds the same of the threshold that was in force. The column `channel` names a
ledger, as `ledgers.py` explains.
"""

VERSION = 1
APPLICATION_ID = 0x45494742
SCHEMA = f"""
BEGIN;
CREATE TABLE about (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE triggers (
    seq INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    channel TEXT NOT NULL,
    gps_ns INTEGER NOT NULL,
    rarity REAL NOT NULL,
    least_rarity REAL NOT NULL,
    message TEXT NOT NULL,
    snippet BLOB
);
CREATE INDEX triggers_by_time ON triggers (channel, gps_ns);
CREATE INDEX triggers_by_rarity ON triggers (channel, rarity, least_rarity);
CREATE TABLE spans (
    channel TEXT NOT NULL,
    start_ns INTEGER NOT NULL,
    end_ns INTEGER NOT NULL,
    reason TEXT NOT NULL,
    least_rarity REAL NOT NULL,
    PRIMARY KEY (channel, end_ns)
) WITHOUT ROWID;
INSERT INTO about VALUES ('id', '{{id}}');
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {VERSION};
COMMIT;
"""

# The key's columns come first, or SQLite 3.40's integrity check finds NULLs that are not there.
PRUNED_TABLE = """
CREATE TABLE IF NOT EXISTS pruned (
    channel TEXT NOT NULL,
    end_ns INTEGER NOT NULL,
    start_ns INTEGER NOT NULL,
    PRIMARY KEY (channel, end_ns)
) WITHOUT ROWID
"""
RANGES_TABLE = """
CREATE TABLE IF NOT EXISTS ranges (
    channel TEXT NOT NULL,
    end_ns INTEGER NOT NULL,
    start_ns INTEGER NOT NULL,
    kpc REAL NOT NULL,
    log10_far_hz REAL NOT NULL,
    per_decade REAL NOT NULL,
    spread TEXT NOT NULL,
    PRIMARY KEY (channel, end_ns)
) WITHOUT ROWID
"""
