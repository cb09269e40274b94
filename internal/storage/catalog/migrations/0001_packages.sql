-- Times are nanoseconds since 1970. A "doc" column holds JSON; the columns beside it
-- repeat what queries filter by.

CREATE TABLE journal_files (
    name    TEXT PRIMARY KEY,
    applied BIGINT NOT NULL
);

CREATE TABLE harvests (
    id      TEXT PRIMARY KEY,
    name    TEXT NOT NULL,
    updated BIGINT NOT NULL,
    doc     TEXT NOT NULL
);
CREATE UNIQUE INDEX harvests_by_name ON harvests (name, id);

CREATE TABLE closings (
    id      TEXT PRIMARY KEY,
    updated BIGINT NOT NULL,
    doc     TEXT NOT NULL
);

CREATE TABLE containers (
    id          TEXT PRIMARY KEY,
    harvest_id  TEXT NOT NULL,
    stored_name TEXT NOT NULL,
    file        TEXT NOT NULL,
    state       TEXT NOT NULL,
    owner       TEXT NOT NULL,
    since       BIGINT NOT NULL,
    updated     BIGINT NOT NULL,
    doc         TEXT NOT NULL
);
CREATE INDEX containers_by_name ON containers (harvest_id, stored_name);
CREATE INDEX containers_by_state ON containers (state, harvest_id, stored_name);
CREATE INDEX containers_by_file ON containers (file);

CREATE TABLE packages (
    id                TEXT PRIMARY KEY,
    kind              TEXT NOT NULL,
    name              TEXT NOT NULL,
    harvest_id        TEXT NOT NULL,
    version           INTEGER NOT NULL,
    size              BIGINT NOT NULL,
    stored_at         BIGINT NOT NULL,
    updated_at        BIGINT NOT NULL,
    first_capture     BIGINT,
    last_capture      BIGINT,
    signatures        TEXT NOT NULL,
    signatures_digest TEXT NOT NULL,
    partial           INTEGER NOT NULL,
    search            TEXT NOT NULL
);
CREATE INDEX packages_by_harvest ON packages (harvest_id, kind DESC, name);
CREATE INDEX packages_by_name ON packages (name);
CREATE INDEX packages_by_signatures ON packages (kind, signatures_digest, partial);

-- Apart from packages, so that a search reads narrow rows.
CREATE TABLE package_details (
    id  TEXT PRIMARY KEY,
    doc TEXT NOT NULL
);

CREATE TABLE counts (
    package_id TEXT NOT NULL,
    kind       TEXT NOT NULL,
    key        TEXT NOT NULL,
    count      BIGINT NOT NULL,
    bytes      BIGINT NOT NULL,
    PRIMARY KEY (package_id, kind, key)
);
CREATE INDEX counts_by_key ON counts (key, kind, package_id);

-- The sums of counts for each harvest, and under the empty harvest_id for the archive.
CREATE TABLE totals (
    harvest_id TEXT NOT NULL,
    kind       TEXT NOT NULL,
    key        TEXT NOT NULL,
    packages   BIGINT NOT NULL,
    count      BIGINT NOT NULL,
    bytes      BIGINT NOT NULL,
    PRIMARY KEY (harvest_id, kind, key)
);

CREATE TABLE format_names (
    puid TEXT PRIMARY KEY,
    name TEXT NOT NULL
);

CREATE TABLE releases (
    chosen_at BIGINT PRIMARY KEY,
    name      TEXT NOT NULL
);

CREATE TABLE swept_versions (
    package_id TEXT NOT NULL,
    version    INTEGER NOT NULL,
    signatures TEXT NOT NULL,
    swept_at   BIGINT NOT NULL,
    PRIMARY KEY (package_id, version)
);
CREATE INDEX swept_by_signatures ON swept_versions (signatures, swept_at);

CREATE TABLE sweep_changes (
    signatures TEXT NOT NULL,
    from_puid  TEXT NOT NULL,
    to_puid    TEXT NOT NULL,
    count      BIGINT NOT NULL,
    PRIMARY KEY (signatures, from_puid, to_puid)
);
