-- The outcome of each package's last audit, repeated here so that choosing what is due needs no join.
ALTER TABLE packages ADD COLUMN audited_at BIGINT NOT NULL DEFAULT 0;
ALTER TABLE packages ADD COLUMN damaged INTEGER NOT NULL DEFAULT 0;
CREATE INDEX packages_by_fixity ON packages (damaged, audited_at, stored_at);
CREATE INDEX packages_by_capture ON packages (kind, first_capture, size);

ALTER TABLE format_names ADD COLUMN named_at BIGINT NOT NULL DEFAULT 0;

CREATE TABLE audits (
    package_id TEXT NOT NULL,
    audited_at BIGINT NOT NULL,
    damaged    INTEGER NOT NULL,
    doc        TEXT NOT NULL,
    PRIMARY KEY (package_id, audited_at)
);

CREATE TABLE repairs (
    package_id  TEXT NOT NULL,
    repaired_at BIGINT NOT NULL,
    doc         TEXT NOT NULL,
    PRIMARY KEY (package_id, repaired_at)
);

CREATE TABLE replicas (
    dir     TEXT PRIMARY KEY,
    updated BIGINT NOT NULL,
    doc     TEXT NOT NULL
);

CREATE TABLE replicated (
    replica    TEXT NOT NULL,
    package_id TEXT NOT NULL,
    version    INTEGER NOT NULL,
    updated    BIGINT NOT NULL,
    PRIMARY KEY (replica, package_id)
);
