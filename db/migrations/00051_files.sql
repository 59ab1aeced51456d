-- +goose Up

-- An instance's own storage, and how it stands to the tenant's place in the shared storage.
CREATE TABLE file_link (
    instance_id text PRIMARY KEY,
    tenant_id   text NOT NULL,
    shared_url  text NOT NULL,
    own_url     text NOT NULL,
    strategy    text NOT NULL CHECK (strategy IN ('copy', 'reference_remap')),
    at_own      boolean NOT NULL DEFAULT false,
    -- idle: only the home has files. filling: the other side is being filled, for a move.
    -- following: the other side is the former home, and is kept in step for the way back.
    mirror      text NOT NULL DEFAULT 'idle' CHECK (mirror IN ('idle', 'filling', 'following')),
    -- From the last round before a cutover until its outcome, nobody knows which side is the home.
    switching   boolean NOT NULL DEFAULT false,

    files       bigint NOT NULL DEFAULT 0,
    bytes       bigint NOT NULL DEFAULT 0,
    pending     bigint NOT NULL DEFAULT 0,
    remapped    bigint NOT NULL DEFAULT 0,
    conflicts   bigint NOT NULL DEFAULT 0,
    synced_at   timestamptz,
    last_error  text NOT NULL DEFAULT ''
);

CREATE UNIQUE INDEX file_link_one_home ON file_link (tenant_id) WHERE at_own;

-- A file that was equal on both sides when they had these stamps. Empty stamps claim a copy about to be made.
CREATE TABLE file_copy (
    instance_id  text NOT NULL REFERENCES file_link ON DELETE CASCADE,
    key          text NOT NULL,
    shared_stamp text NOT NULL,
    own_stamp    text NOT NULL,
    PRIMARY KEY (instance_id, key)
);

-- A file that belongs at new_path and has stayed at old_path.
CREATE TABLE file_remap (
    instance_id text NOT NULL REFERENCES file_link ON DELETE CASCADE,
    key         text NOT NULL,
    old_path    text NOT NULL,
    new_path    text NOT NULL,
    PRIMARY KEY (instance_id, key)
);

-- +goose Down
DROP TABLE file_remap, file_copy, file_link;
