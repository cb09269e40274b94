-- Which repository folder this catalog belongs to. It has one row, which no journal entry fills.
CREATE TABLE binding (
    one INTEGER PRIMARY KEY,
    doc TEXT NOT NULL
);

-- Every commit in the journal. "inventory" is empty for those of release 1.0.0.
CREATE TABLE commits (
    package_id   TEXT NOT NULL,
    committed_at BIGINT NOT NULL,
    version      INTEGER NOT NULL,
    inventory    TEXT NOT NULL,
    restarts     INTEGER NOT NULL,
    PRIMARY KEY (package_id, committed_at, version)
);
INSERT INTO commits SELECT id, updated_at, version, '', 0 FROM packages;

-- "version" is the newest on record, and "indexed" the one that the other columns describe.
ALTER TABLE packages ADD COLUMN indexed_version INTEGER NOT NULL DEFAULT 0;
-- When the newest version entered the store. It may have waited in staging after it was made.
ALTER TABLE packages ADD COLUMN changed_at BIGINT NOT NULL DEFAULT 0;
ALTER TABLE packages ADD COLUMN original_md5 TEXT NOT NULL DEFAULT '';
UPDATE packages SET indexed_version = CASE WHEN stored_at = 0 THEN 0 ELSE version END, changed_at = updated_at;
UPDATE packages SET original_md5 = COALESCE((SELECT (CAST_JSON(doc) -> 'original') ->> 'md5' FROM package_details d WHERE d.id = packages.id), '');
DROP INDEX packages_by_change;
CREATE INDEX packages_by_change ON packages (changed_at, id);
CREATE INDEX packages_by_original ON packages (original_md5);
CREATE INDEX packages_not_indexed ON packages (id) WHERE indexed_version < version;

-- The damage that no later reading has cleared. An empty package_id stands for what is outside packages.
CREATE TABLE damage (
    package_id TEXT PRIMARY KEY,
    doc        TEXT NOT NULL
);
INSERT INTO damage SELECT p.id, CAST(CAST_JSON(a.doc) -> 'problems' AS TEXT) FROM packages p
    JOIN audits a ON a.package_id = p.id AND a.audited_at = p.audited_at WHERE p.damaged = 1;

-- A partial audit did not read every copy. A plain one found nothing and refers to no other.
ALTER TABLE audits ADD COLUMN partial INTEGER NOT NULL DEFAULT 0;
ALTER TABLE audits ADD COLUMN plain INTEGER NOT NULL DEFAULT 1;
UPDATE audits SET plain = 0 WHERE damaged = 1;

ALTER TABLE containers ADD COLUMN revision BIGINT NOT NULL DEFAULT 0;
CREATE INDEX containers_by_change ON containers (harvest_id, updated) WHERE revision > 0;

-- How many lines of a file are damaged, and the latest time that its writer's clock showed.
ALTER TABLE journal_files ADD COLUMN damaged INTEGER NOT NULL DEFAULT 0;
ALTER TABLE journal_files ADD COLUMN latest BIGINT NOT NULL DEFAULT 0;

-- The files whose times in the future, or whose loss, a person has accepted.
CREATE TABLE accepted_files (
    name TEXT PRIMARY KEY
);

-- The last time that the workers gave up a kind of job on a package.
CREATE TABLE failures (
    package_id TEXT NOT NULL,
    job        TEXT NOT NULL,
    failed_at  BIGINT NOT NULL,
    message    TEXT NOT NULL,
    PRIMARY KEY (package_id, job)
);
