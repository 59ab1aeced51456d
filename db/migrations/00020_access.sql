-- +goose Up

-- Never deleted, only disabled: jobs, approvals and audit events name their users for good.
CREATE TABLE account (
    id            uuid PRIMARY KEY DEFAULT gen_random_uuid(),
    name          text NOT NULL,
    folded_name   text NOT NULL CONSTRAINT account_name_taken UNIQUE,
    roles         text[] NOT NULL CHECK (roles <@ ARRAY['admin', 'approver', 'auditor', 'app']),
    password_hash text NOT NULL DEFAULT '',
    oidc_issuer   text,
    oidc_subject  text,
    disabled      boolean NOT NULL DEFAULT false,
    created_at    timestamptz NOT NULL DEFAULT now(),
    last_login_at timestamptz,
    UNIQUE (oidc_issuer, oidc_subject)
);

CREATE TABLE console_session (
    secret_hash bytea PRIMARY KEY,
    account_id  uuid NOT NULL REFERENCES account,
    expires_at  timestamptz NOT NULL
);

CREATE INDEX console_session_by_account ON console_session (account_id);

CREATE TABLE api_token (
    id           uuid PRIMARY KEY DEFAULT gen_random_uuid(),
    account_id   uuid NOT NULL REFERENCES account,
    name         text NOT NULL,
    secret_hash  bytea NOT NULL UNIQUE,
    hint         text NOT NULL,
    created_at   timestamptz NOT NULL DEFAULT clock_timestamp(),
    expires_at   timestamptz,
    last_used_at timestamptz,
    revoked_at   timestamptz
);

CREATE INDEX api_token_by_age ON api_token (created_at DESC, id DESC);

-- Here and not in memory, so that more replicas do not mean more guesses.
CREATE TABLE login_attempt (
    key      text PRIMARY KEY,
    attempts integer NOT NULL,
    until    timestamptz NOT NULL
);

-- +goose Down
DROP TABLE login_attempt, api_token, console_session, account;
