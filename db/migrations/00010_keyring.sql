-- +goose Up

-- The root of every derived key. It is sealed with the secret key, so derived keys outlive a
-- rotation, and a process that was given the wrong key finds out when it starts.
CREATE TABLE keyring (
    singleton   boolean PRIMARY KEY DEFAULT true CHECK (singleton),
    root_sealed bytea NOT NULL
);
