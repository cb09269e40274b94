-- Who is running what. No journal entry fills these tables, and nothing is lost with them.

CREATE TABLE workers (
    owner   TEXT PRIMARY KEY,
    slots   INTEGER NOT NULL,
    started BIGINT NOT NULL,
    seen    BIGINT NOT NULL,
    paused  TEXT NOT NULL,
    detail  TEXT NOT NULL
);

-- How often a process died over a container. A row holds while "updated" is the container's.
CREATE TABLE deaths (
    container_id TEXT PRIMARY KEY,
    updated      BIGINT NOT NULL,
    count        INTEGER NOT NULL
);
