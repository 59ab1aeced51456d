SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
CREATE FUNCTION public.audit_append_only() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
    IF TG_OP = 'DELETE' AND current_setting('rehome.audit_pruning', true) = 'on' THEN
        RETURN NULL;
    END IF;
    RAISE EXCEPTION 'the audit log is append-only' USING ERRCODE = 'insufficient_privilege';
END
$$;
CREATE FUNCTION public.next_job_epoch() RETURNS bigint
    LANGUAGE sql
    AS $$ SELECT setval('job_epoch', greatest(nextval('job_epoch'), (extract(epoch FROM clock_timestamp()) * 1000000)::bigint)) $$;
CREATE FUNCTION public.skip_taken_domain() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
    PERFORM pg_advisory_xact_lock_shared(hashtextextended('domains', 0));
    IF EXISTS (SELECT FROM domain WHERE name = NEW.primary_domain) THEN
        RETURN NULL;
    END IF;
    RETURN NEW;
END $$;
CREATE FUNCTION public.tenant_runtime_revise() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
    IF NEW.cutover_version < OLD.cutover_version THEN
        RAISE EXCEPTION 'the cutover_version of % cannot go back', OLD.enterprise_id;
    END IF;
    NEW.revision := OLD.revision + 1;
    NEW.updated_at := clock_timestamp();
    RETURN NEW;
END $$;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE public.account (
    id uuid DEFAULT gen_random_uuid() NOT NULL,
    name text NOT NULL,
    folded_name text NOT NULL,
    roles text[] NOT NULL,
    password_hash text DEFAULT ''::text NOT NULL,
    oidc_issuer text,
    oidc_subject text,
    disabled boolean DEFAULT false NOT NULL,
    created_at timestamp with time zone DEFAULT now() NOT NULL,
    last_login_at timestamp with time zone,
    CONSTRAINT account_roles_check CHECK ((roles <@ ARRAY['admin'::text, 'approver'::text, 'auditor'::text, 'app'::text]))
);
CREATE TABLE public.api_token (
    id uuid DEFAULT gen_random_uuid() NOT NULL,
    account_id uuid NOT NULL,
    name text NOT NULL,
    secret_hash bytea NOT NULL,
    hint text NOT NULL,
    created_at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    expires_at timestamp with time zone,
    last_used_at timestamp with time zone,
    revoked_at timestamp with time zone
);
CREATE TABLE public.approval (
    id uuid NOT NULL,
    job_id uuid NOT NULL,
    kind text NOT NULL,
    operation text NOT NULL,
    tenant_id text NOT NULL,
    tenant_name text NOT NULL,
    reason text NOT NULL,
    link text NOT NULL,
    plan_hash text NOT NULL,
    impact jsonb NOT NULL,
    findings jsonb NOT NULL,
    policy text NOT NULL,
    requester_id text NOT NULL,
    requester_name text NOT NULL,
    status text DEFAULT 'pending'::text NOT NULL,
    outcome text DEFAULT ''::text NOT NULL,
    requested_at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    start_at timestamp with time zone,
    expires_at timestamp with time zone NOT NULL,
    decided_at timestamp with time zone,
    CONSTRAINT approval_policy_check CHECK ((policy = ANY (ARRAY['none'::text, 'single'::text, 'dual'::text]))),
    CONSTRAINT approval_status_check CHECK ((status = ANY (ARRAY['pending'::text, 'approved'::text, 'rejected'::text, 'withdrawn'::text, 'expired'::text, 'lapsed'::text])))
);
CREATE TABLE public.approval_tenant_policy (
    tenant_id text NOT NULL,
    policy text NOT NULL,
    CONSTRAINT approval_tenant_policy_policy_check CHECK ((policy = ANY (ARRAY['single'::text, 'dual'::text])))
);
CREATE TABLE public.approval_vote (
    approval_id uuid NOT NULL,
    requester_id text NOT NULL,
    approver_id text NOT NULL,
    approver_name text NOT NULL,
    approves boolean NOT NULL,
    comment text NOT NULL,
    voted_at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    CONSTRAINT approval_vote_check CHECK ((approver_id <> requester_id))
);
CREATE TABLE public.audit_event (
    seq bigint NOT NULL,
    event_id uuid NOT NULL,
    occurred_at timestamp with time zone NOT NULL,
    type text NOT NULL,
    class text NOT NULL,
    actor_type text NOT NULL,
    actor_id text NOT NULL,
    actor_name text NOT NULL,
    ip text NOT NULL,
    user_agent text NOT NULL,
    tenant_id text NOT NULL,
    job_id uuid,
    resource_type text NOT NULL,
    resource_id text NOT NULL,
    resource_action text NOT NULL,
    from_state text NOT NULL,
    to_state text NOT NULL,
    result text NOT NULL,
    error_code text NOT NULL,
    error_message text NOT NULL,
    duration_ms bigint NOT NULL,
    message text NOT NULL,
    metadata text NOT NULL,
    terms integer[] NOT NULL,
    prev_hash bytea NOT NULL,
    hash bytea NOT NULL
);
CREATE TABLE public.audit_gap (
    first_seq bigint NOT NULL,
    last_seq bigint NOT NULL,
    prev_hash bytea NOT NULL,
    hash bytea NOT NULL,
    mac bytea NOT NULL
);
CREATE TABLE public.audit_head (
    singleton boolean DEFAULT true NOT NULL,
    seq bigint NOT NULL,
    occurred_at timestamp with time zone NOT NULL,
    hash bytea NOT NULL,
    mac bytea NOT NULL,
    CONSTRAINT audit_head_singleton_check CHECK (singleton)
);
CREATE TABLE public.certificate (
    name text NOT NULL,
    issuer text DEFAULT ''::text NOT NULL,
    chain bytea,
    key_sealed bytea,
    not_after timestamp with time zone,
    renew_at timestamp with time zone,
    problem text DEFAULT ''::text NOT NULL,
    retry_at timestamp with time zone
);
CREATE TABLE public.certificate_file (
    path text NOT NULL,
    content_sealed bytea NOT NULL,
    modified_at timestamp with time zone DEFAULT now() NOT NULL
);
CREATE TABLE public.console_session (
    secret_hash bytea NOT NULL,
    account_id uuid NOT NULL,
    expires_at timestamp with time zone NOT NULL
);
CREATE TABLE public.domain (
    name text NOT NULL,
    tenant_id text NOT NULL,
    kind text NOT NULL,
    token text DEFAULT ''::text NOT NULL,
    job_id uuid,
    problem text DEFAULT ''::text NOT NULL,
    checked_at timestamp with time zone,
    verified_at timestamp with time zone,
    created_at timestamp with time zone DEFAULT now() NOT NULL,
    CONSTRAINT domain_kind_check CHECK ((kind = ANY (ARRAY['alias'::text, 'custom'::text])))
);
CREATE TABLE public.domain_change (
    job_id uuid NOT NULL,
    tenant_id text NOT NULL,
    former text NOT NULL,
    present text NOT NULL
);
CREATE TABLE public.edge (
    id uuid NOT NULL,
    name text NOT NULL,
    version bigint NOT NULL,
    draining text[] NOT NULL,
    seen_at timestamp with time zone DEFAULT now() NOT NULL
);
CREATE TABLE public.edge_clock (
    single boolean DEFAULT true NOT NULL,
    version bigint NOT NULL,
    CONSTRAINT edge_clock_single_check CHECK (single)
);
CREATE TABLE public.edge_hold (
    tenant_id text NOT NULL,
    ends_at timestamp with time zone NOT NULL
);
CREATE TABLE public.enterprise (
    id text NOT NULL,
    key text NOT NULL,
    name text NOT NULL,
    created_at timestamp with time zone DEFAULT now() NOT NULL
);
CREATE TABLE public.entitlement (
    tenant_id text NOT NULL,
    plan text NOT NULL,
    features text[] NOT NULL,
    version bigint DEFAULT 1 NOT NULL,
    updated_at timestamp with time zone DEFAULT now() NOT NULL
);
CREATE TABLE public.file_copy (
    instance_id text NOT NULL,
    key text NOT NULL,
    shared_stamp text NOT NULL,
    own_stamp text NOT NULL
);
CREATE TABLE public.file_link (
    instance_id text NOT NULL,
    tenant_id text NOT NULL,
    shared_url text NOT NULL,
    own_url text NOT NULL,
    strategy text NOT NULL,
    at_own boolean DEFAULT false NOT NULL,
    mirror text DEFAULT 'idle'::text NOT NULL,
    switching boolean DEFAULT false NOT NULL,
    files bigint DEFAULT 0 NOT NULL,
    bytes bigint DEFAULT 0 NOT NULL,
    pending bigint DEFAULT 0 NOT NULL,
    remapped bigint DEFAULT 0 NOT NULL,
    conflicts bigint DEFAULT 0 NOT NULL,
    synced_at timestamp with time zone,
    last_error text DEFAULT ''::text NOT NULL,
    CONSTRAINT file_link_mirror_check CHECK ((mirror = ANY (ARRAY['idle'::text, 'filling'::text, 'following'::text]))),
    CONSTRAINT file_link_strategy_check CHECK ((strategy = ANY (ARRAY['copy'::text, 'reference_remap'::text])))
);
CREATE TABLE public.file_remap (
    instance_id text NOT NULL,
    key text NOT NULL,
    old_path text NOT NULL,
    new_path text NOT NULL
);
CREATE TABLE public.fleet_result (
    job_id uuid NOT NULL,
    locator text NOT NULL,
    name text NOT NULL,
    tenant_id text NOT NULL,
    wave integer NOT NULL,
    status text DEFAULT 'pending'::text NOT NULL,
    applied text[] DEFAULT '{}'::text[] NOT NULL,
    output text DEFAULT ''::text NOT NULL,
    error text DEFAULT ''::text NOT NULL,
    started_at timestamp with time zone,
    finished_at timestamp with time zone,
    CONSTRAINT fleet_result_status_check CHECK ((status = ANY (ARRAY['pending'::text, 'running'::text, 'done'::text, 'failed'::text, 'skipped'::text])))
);
CREATE TABLE public.instance (
    id text NOT NULL,
    tenant_id text NOT NULL,
    job_id uuid NOT NULL,
    status text DEFAULT 'provisioning'::text NOT NULL,
    provider text NOT NULL,
    size text NOT NULL,
    memory_mb integer NOT NULL,
    cpus double precision NOT NULL,
    version text NOT NULL,
    slug text NOT NULL,
    primary_domain text NOT NULL,
    address text DEFAULT ''::text NOT NULL,
    store_locator text NOT NULL,
    storage_url text NOT NULL,
    created_at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    CONSTRAINT instance_status_check CHECK ((status = ANY (ARRAY['provisioning'::text, 'active'::text, 'standby'::text, 'removing'::text])))
);
CREATE TABLE public.instance_node (
    instance_id text NOT NULL,
    name text NOT NULL,
    role text NOT NULL,
    version text NOT NULL,
    address text DEFAULT ''::text NOT NULL,
    health text DEFAULT 'unknown'::text NOT NULL,
    health_detail text DEFAULT ''::text NOT NULL,
    health_since timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    restarts integer DEFAULT 0 NOT NULL,
    CONSTRAINT instance_node_health_check CHECK ((health = ANY (ARRAY['unknown'::text, 'healthy'::text, 'unhealthy'::text, 'stopped'::text]))),
    CONSTRAINT instance_node_role_check CHECK ((role = ANY (ARRAY['active'::text, 'standby'::text])))
);
CREATE TABLE public.job (
    id uuid NOT NULL,
    kind text NOT NULL,
    tenant_id text DEFAULT ''::text NOT NULL,
    parent_id uuid,
    retry_of uuid,
    idempotency_key text,
    lock_key text,
    state text NOT NULL,
    status text NOT NULL,
    queue text DEFAULT ''::text NOT NULL,
    queue_limit integer DEFAULT 0 NOT NULL,
    run_at timestamp with time zone DEFAULT now() NOT NULL,
    epoch bigint DEFAULT 0 NOT NULL,
    lease_owner text DEFAULT ''::text NOT NULL,
    lease_until timestamp with time zone,
    attempts integer DEFAULT 0 NOT NULL,
    deadline timestamp with time zone,
    error jsonb,
    stopping jsonb,
    stuck boolean DEFAULT false NOT NULL,
    data jsonb DEFAULT '{}'::jsonb NOT NULL,
    progress jsonb DEFAULT '{}'::jsonb NOT NULL,
    created_by text DEFAULT ''::text NOT NULL,
    created_at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    started_at timestamp with time zone,
    state_since timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    finished_at timestamp with time zone,
    updated_at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    CONSTRAINT job_status_check CHECK ((status = ANY (ARRAY['held'::text, 'queued'::text, 'active'::text, 'resting'::text, 'finished'::text])))
);
CREATE SEQUENCE public.job_epoch
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
CREATE TABLE public.job_transition (
    id bigint NOT NULL,
    job_id uuid NOT NULL,
    from_state text NOT NULL,
    to_state text NOT NULL,
    reason text NOT NULL,
    error jsonb,
    actor text NOT NULL,
    at timestamp with time zone DEFAULT clock_timestamp() NOT NULL
);
ALTER TABLE public.job_transition ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.job_transition_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.journal_entry (
    sequence bigint NOT NULL,
    id uuid NOT NULL,
    tenant_id text NOT NULL,
    store text NOT NULL,
    tbl text NOT NULL,
    operation text NOT NULL,
    before jsonb,
    after jsonb,
    at timestamp with time zone NOT NULL,
    expires timestamp with time zone NOT NULL
);
ALTER TABLE public.journal_entry ALTER COLUMN sequence ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.journal_entry_sequence_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.keyring (
    singleton boolean DEFAULT true NOT NULL,
    root_sealed bytea NOT NULL,
    CONSTRAINT keyring_singleton_check CHECK (singleton)
);
CREATE TABLE public.login_attempt (
    key text NOT NULL,
    attempts integer NOT NULL,
    until timestamp with time zone NOT NULL
);
CREATE TABLE public.move (
    id uuid NOT NULL,
    operation text NOT NULL,
    from_mode text NOT NULL,
    to_mode text NOT NULL,
    strategy text NOT NULL,
    source_store jsonb NOT NULL,
    target_store jsonb NOT NULL,
    rollback_window interval NOT NULL,
    rollback_of uuid,
    rows_per_second bigint NOT NULL,
    provisioning_id uuid,
    cutover_at timestamp with time zone,
    rollback_deadline timestamp with time zone,
    window_id uuid,
    window_broken boolean DEFAULT false NOT NULL,
    window_warned boolean DEFAULT false NOT NULL,
    reconcile_wanted boolean DEFAULT false NOT NULL,
    CONSTRAINT move_strategy_check CHECK ((strategy = ANY (ARRAY['online'::text, 'offline'::text])))
);
CREATE VIEW public.migration_job AS
 SELECT m.id,
    j.tenant_id AS enterprise_id,
    m.operation,
    m.from_mode,
    m.to_mode,
    m.strategy,
    j.state AS phase,
    ( SELECT jsonb_agg(h.* ORDER BY h.started_at) AS jsonb_agg
           FROM ( SELECT t.to_state AS phase,
                    t.at AS started_at,
                    lead(t.at) OVER w AS completed_at,
                    lead(t.error) OVER w AS error
                   FROM public.job_transition t
                  WHERE (t.job_id = m.id)
                  WINDOW w AS (ORDER BY t.id)) h) AS phase_history,
    COALESCE((j.progress -> 'metrics'::text), '{}'::jsonb) AS metrics,
    m.source_store,
    m.target_store,
    (EXTRACT(epoch FROM m.rollback_window) / (3600)::numeric) AS rollback_window_hours,
    m.rollback_deadline,
    a.requester_id AS operator_id,
    ARRAY( SELECT v.approver_id
           FROM public.approval_vote v
          WHERE ((v.approval_id = a.id) AND v.approves)) AS approver_ids,
        CASE a.status
            WHEN 'withdrawn'::text THEN 'rejected'::text
            WHEN 'lapsed'::text THEN 'expired'::text
            ELSE a.status
        END AS approval_status,
    j.created_at AS requested_at,
    j.started_at,
    j.finished_at AS completed_at,
    j.error
   FROM ((public.move m
     JOIN public.job j ON ((j.id = m.id)))
     JOIN public.approval a ON ((a.job_id = m.id)));
CREATE TABLE public.rehome_schema_version (
    id integer NOT NULL,
    version_id bigint NOT NULL,
    is_applied boolean NOT NULL,
    tstamp timestamp without time zone DEFAULT now() NOT NULL
);
ALTER TABLE public.rehome_schema_version ALTER COLUMN id ADD GENERATED BY DEFAULT AS IDENTITY (
    SEQUENCE NAME public.rehome_schema_version_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.release (
    version text NOT NULL,
    command text[] NOT NULL,
    image text NOT NULL,
    stable boolean DEFAULT false NOT NULL,
    configured boolean DEFAULT false NOT NULL,
    configured_stable boolean DEFAULT false NOT NULL,
    created_at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    CONSTRAINT release_check CHECK (((image <> ''::text) OR (cardinality(command) > 0)))
);
CREATE TABLE public.resource (
    id bigint NOT NULL,
    job_id uuid NOT NULL,
    tenant_id text NOT NULL,
    kind text NOT NULL,
    name text NOT NULL,
    data jsonb NOT NULL,
    state text DEFAULT 'planned'::text NOT NULL,
    remove_after timestamp with time zone,
    attempts integer DEFAULT 0 NOT NULL,
    last_error text DEFAULT ''::text NOT NULL,
    created_at timestamp with time zone DEFAULT now() NOT NULL,
    removed_at timestamp with time zone,
    CONSTRAINT resource_state_check CHECK ((state = ANY (ARRAY['planned'::text, 'created'::text, 'retired'::text, 'removed'::text])))
);
ALTER TABLE public.resource ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.resource_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.route_dispute (
    tenant_id text NOT NULL,
    detail text NOT NULL,
    since timestamp with time zone DEFAULT now() NOT NULL
);
CREATE TABLE public.tenant_runtime (
    id uuid DEFAULT gen_random_uuid() NOT NULL,
    enterprise_id text NOT NULL,
    mode text DEFAULT 'shared'::text NOT NULL,
    admin_status text DEFAULT 'active'::text NOT NULL,
    move_status text DEFAULT 'active'::text NOT NULL,
    status text GENERATED ALWAYS AS (
CASE admin_status
    WHEN 'active'::text THEN move_status
    ELSE admin_status
END) STORED NOT NULL,
    status_reason text DEFAULT ''::text NOT NULL,
    primary_store text NOT NULL,
    secondary_store text,
    write_strategy text DEFAULT 'primary_only'::text NOT NULL,
    instance_locator jsonb,
    cutover_version integer DEFAULT 0 NOT NULL,
    migration_job_id uuid,
    primary_domain text NOT NULL,
    custom_domains jsonb DEFAULT '[]'::jsonb NOT NULL,
    metadata jsonb DEFAULT '{}'::jsonb NOT NULL,
    journal_seconds bigint DEFAULT 0 NOT NULL,
    guard_behind boolean DEFAULT false NOT NULL,
    revision bigint DEFAULT 1 NOT NULL,
    created_at timestamp with time zone DEFAULT now() NOT NULL,
    updated_at timestamp with time zone DEFAULT now() NOT NULL,
    CONSTRAINT tenant_runtime_admin_status_check CHECK ((admin_status = ANY (ARRAY['active'::text, 'maintenance'::text, 'suspended'::text]))),
    CONSTRAINT tenant_runtime_mode_check CHECK ((mode = ANY (ARRAY['shared'::text, 'dedicated_schema'::text, 'dedicated_db'::text, 'dedicated_instance'::text]))),
    CONSTRAINT tenant_runtime_move_status_check CHECK ((move_status = ANY (ARRAY['active'::text, 'migrating'::text, 'maintenance'::text]))),
    CONSTRAINT tenant_runtime_write_strategy_check CHECK ((write_strategy = ANY (ARRAY['primary_only'::text, 'dual_write'::text])))
);
CREATE VIEW public.routed_domain AS
 SELECT domain.name,
    domain.tenant_id
   FROM public.domain
  WHERE (domain.verified_at IS NOT NULL)
UNION ALL
 SELECT tenant_runtime.primary_domain AS name,
    tenant_runtime.enterprise_id AS tenant_id
   FROM public.tenant_runtime
  WHERE (NOT (EXISTS ( SELECT
           FROM public.domain
          WHERE ((domain.name = tenant_runtime.primary_domain) AND (domain.verified_at IS NOT NULL)))));
CREATE TABLE public.scheduled_task (
    name text NOT NULL,
    next_run timestamp with time zone NOT NULL,
    last_run timestamp with time zone,
    last_error text DEFAULT ''::text NOT NULL
);
CREATE TABLE public.upgrade_task (
    task_id bigint NOT NULL,
    job_id uuid NOT NULL,
    task_type text DEFAULT 'UPGRADE'::text NOT NULL,
    current_status text DEFAULT 'IDLE'::text NOT NULL,
    previous_status text,
    status_change_reason character varying(200),
    current_phase text,
    progress_percentage integer DEFAULT 0 NOT NULL,
    error_type text,
    error_message text,
    untidy boolean DEFAULT false NOT NULL,
    start_time timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    end_time timestamp with time zone,
    created_at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    updated_at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    CONSTRAINT upgrade_task_error_type_check CHECK ((error_type = ANY (ARRAY['SYSTEM'::text, 'NETWORK'::text, 'DATABASE'::text, 'SERVICE'::text, 'TIMEOUT'::text, 'USER_CANCEL'::text]))),
    CONSTRAINT upgrade_task_progress_percentage_check CHECK (((progress_percentage >= 0) AND (progress_percentage <= 100))),
    CONSTRAINT upgrade_task_task_type_check CHECK ((task_type = ANY (ARRAY['UPGRADE'::text, 'ROLLBACK'::text, 'CANCEL'::text])))
);
CREATE VIEW public.state_transition_history AS
 SELECT t.id AS transition_id,
    u.task_id,
    t.from_state AS from_status,
    t.to_state AS to_status,
    t.reason AS transition_reason,
    t.actor,
    t.at AS transition_time,
    t.at AS created_at
   FROM (public.job_transition t
     JOIN public.upgrade_task u USING (job_id))
  WHERE (t.from_state <> ''::text);
CREATE TABLE public.store (
    locator text NOT NULL,
    type text NOT NULL,
    tenant_id text DEFAULT ''::text NOT NULL,
    server text NOT NULL,
    database text NOT NULL,
    schema text DEFAULT ''::text NOT NULL,
    role text DEFAULT ''::text NOT NULL,
    password_sealed bytea,
    created_at timestamp with time zone DEFAULT now() NOT NULL,
    CONSTRAINT store_type_check CHECK ((type = ANY (ARRAY['shared'::text, 'dedicated'::text])))
);
CREATE TABLE public.store_schema (
    locator text NOT NULL,
    status text NOT NULL,
    differences text[] NOT NULL,
    checked_at timestamp with time zone NOT NULL,
    CONSTRAINT store_schema_status_check CHECK ((status = ANY (ARRAY['current'::text, 'drifted'::text, 'unreachable'::text])))
);
ALTER TABLE public.upgrade_task ALTER COLUMN task_id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.upgrade_task_task_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.webhook_cursor (
    webhook text NOT NULL,
    seq bigint NOT NULL
);
CREATE TABLE public.webhook_delivery (
    id bigint NOT NULL,
    webhook text NOT NULL,
    event_id uuid NOT NULL,
    event_seq bigint NOT NULL,
    event_type text NOT NULL,
    body bytea NOT NULL,
    status text DEFAULT 'waiting'::text NOT NULL,
    attempts integer DEFAULT 0 NOT NULL,
    last_error text DEFAULT ''::text NOT NULL,
    queued_at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    due_at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    ended_at timestamp with time zone,
    CONSTRAINT webhook_delivery_status_check CHECK ((status = ANY (ARRAY['waiting'::text, 'delivered'::text, 'failed'::text])))
);
ALTER TABLE public.webhook_delivery ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.webhook_delivery_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
COPY public.account (id, name, folded_name, roles, password_hash, oidc_issuer, oidc_subject, disabled, created_at, last_login_at) FROM stdin;
c6ed8add-48a5-4cf0-9b05-4ecc07e9a136	app	app	{app}	argon2id 19456 2 IVDHWUJURS6TRHI6SQFFTFWSKP 30a3b0be61990c27f0a41ae4adb1ac47e662d8a854fb6671a71580807ab4227f	\N	\N	f	2026-12-21 10:50:25.970754+00	\N
d0fbfee9-01df-44e4-ad75-463d3cc2e568	admin+app	admin+app	{admin,app}	argon2id 19456 2 2AS26DDX4NXNLDY67GRNYD56WA 997ad69810b24ddb8b70bf38f5a6a628d7ff5c6af25f75af5bc1c13309856802	\N	\N	f	2026-12-21 10:50:50.276524+00	\N
\.
COPY public.api_token (id, account_id, name, secret_hash, hint, created_at, expires_at, last_used_at, revoked_at) FROM stdin;
3b14780d-9ca5-4910-8ad5-6a99c9509223	c6ed8add-48a5-4cf0-9b05-4ecc07e9a136	test	\\xb250c1a270ed0981407567e51fd0ffe0d87b8920789bef6e8b0faef22fb9af0f	awzf	2026-12-21 10:50:25.999559+00	\N	2026-12-21 10:50:26.021403+00	\N
ebf84d0d-6e4b-4a02-ac87-606b47cf0912	d0fbfee9-01df-44e4-ad75-463d3cc2e568	test	\\x1325e85fbc54e1fe0657eef688e294d451f109abbb192b8fa857eebed2f6831a	c57b	2026-12-21 10:50:50.293755+00	\N	\N	\N
\.
COPY public.approval (id, job_id, kind, operation, tenant_id, tenant_name, reason, link, plan_hash, impact, findings, policy, requester_id, requester_name, status, outcome, requested_at, start_at, expires_at, decided_at) FROM stdin;
7225ebaa-10a3-46d7-adbf-ccc6ad4f5de8	b5112bf2-23ee-4f7e-b5ad-16abdff4ec19	move	upgrade_to_dedicated_db	t-acme	Acme	A test asked for it	/moves/b5112bf2-23ee-4f7e-b5ad-16abdff4ec19	cf3af227ad10abcfd31a7e7c88fd41be34dd3120fadb9271dd9d1e553d09cff8	[{"label": "From", "value": "app, on the server shared"}, {"label": "To", "value": "tenant_acme_b5112bf2, on the server shared"}, {"label": "Rows", "value": "63"}, {"label": "Writes", "value": "go on, but for a short pause at cutover"}, {"label": "Verification", "value": "checksum"}, {"label": "Rollback window", "value": "24h"}]	[{"code": "NO_KEY", "table": "receipt", "message": "receipt has no primary key, so each replay round may scan the tenant's rows in it and lengthen the pause. It moves as it is; a primary key makes it quicker.", "severity": "warning"}]	none	4a20727b-5309-56cf-8145-1e1c24fd2cc5	admin	approved	No approval is needed under policy none	2026-12-21 10:50:36.677118+00	\N	2026-12-24 10:50:36.677118+00	2026-12-21 10:50:36.698568+00
e409b9be-19d0-4c53-b833-819081b9dc6a	c0b2ad4c-7465-44dd-875e-af9f27c8fe6a	move	upgrade_to_dedicated_db	t-globex	Globex	For the fixture	/moves/c0b2ad4c-7465-44dd-875e-af9f27c8fe6a	1caedcc89fc472ded092cd9e40a53471d864d44940212833dae77ca64a1572bb	[{"label": "From", "value": "app, on the server shared"}, {"label": "To", "value": "tenant_globex_c0b2ad4c, on the server shared"}, {"label": "Rows", "value": "63"}, {"label": "Writes", "value": "go on, but for a short pause at cutover"}, {"label": "Verification", "value": "checksum"}, {"label": "Rollback window", "value": "24h"}]	[{"code": "NO_KEY", "table": "receipt", "message": "receipt has no primary key, so each replay round may scan the tenant's rows in it and lengthen the pause. It moves as it is; a primary key makes it quicker.", "severity": "warning"}]	none	4a20727b-5309-56cf-8145-1e1c24fd2cc5	admin	approved	No approval is needed under policy none	2026-12-21 10:50:45.29498+00	\N	2026-12-24 10:50:45.29498+00	2026-12-21 10:50:45.311903+00
\.
COPY public.approval_tenant_policy (tenant_id, policy) FROM stdin;
\.
COPY public.approval_vote (approval_id, requester_id, approver_id, approver_name, approves, comment, voted_at) FROM stdin;
\.
COPY public.audit_event (seq, event_id, occurred_at, type, class, actor_type, actor_id, actor_name, ip, user_agent, tenant_id, job_id, resource_type, resource_id, resource_action, from_state, to_state, result, error_code, error_message, duration_ms, message, metadata, terms, prev_hash, hash) FROM stdin;
1	478801ff-a4cc-4e67-834b-d91e21e6ff27	2026-12-21 10:50:20.800588+00	tenant.registered	state	system	rehome	Rehome			t-acme	\N					active	success			0		{"mode":"shared","name":"Acme","store":"default","tenant_key":"acme"}	{59508458,104517329,110331530,118720340,121512354,207058908,232225336,386646984,406658330,493584574,572786195,654516896,696993756,831762265,876325027,988948745,1048650586,1078222871,1125793258,1195770630,1214683423,1263638381,1270144738,1373114875,1374316360,1407863715,1413626794,1417113007,1529889750,1546421603,1773604555,1803359264,1853941207,1863705807,1893158033,1968833174,1969299648,2060377084,2067687045,2088432134,2093965047,2125913106,2126408712,332159880,1772002583,710076929,1035591329}	\\x	\\x070382a65fd9664d5d71c88e9925cd4cc5a73e5ceebe4fa38db4de71a37becb9
2	6c0094d6-0768-4edc-b146-5efccaed6bf6	2026-12-21 10:50:20.800588+00	tenant.registered	state	system	rehome	Rehome			t-globex	\N					active	success			0		{"mode":"shared","name":"Globex","store":"default","tenant_key":"globex"}	{104517329,110331530,113955719,118720340,121512354,207058908,219970202,232225336,321405713,328011148,386646984,406658330,493584574,572786195,654516896,696993756,831762265,876325027,988948745,1048650586,1125793258,1195770630,1214683423,1222749225,1263638381,1270144738,1374316360,1381501203,1413626794,1417113007,1447161473,1529889750,1546421603,1773604555,1803359264,1853941207,1863705807,1893158033,1968833174,1969299648,2060377084,2067687045,2088432134,2093965047,2125913106,332159880,1772002583,710076929,1035591329}	\\x070382a65fd9664d5d71c88e9925cd4cc5a73e5ceebe4fa38db4de71a37becb9	\\xfc7081547877cde7bd4a53ffc0bbe6847da06232f6b2da5792bde1df627bead6
3	8b2b39f6-2425-40c5-a16d-8aed92033216	2026-12-21 10:50:23.271919+00	audit.verified	state	scheduler	audit_verification	scheduler				\N						success			516	The audit log is intact up to 2:fc7081547877cde7bd4a53ffc0bbe6847da06232f6b2da5792bde1df627bead6	{"events":2,"head":"2:fc7081547877cde7bd4a53ffc0bbe6847da06232f6b2da5792bde1df627bead6"}	{71429224,79538637,88818230,179861030,199244856,232225336,332891050,400001526,523928861,593150000,632387585,638334882,702300966,722288491,797836015,1007584726,1031702042,1050713294,1148197991,1223534930,1231850192,1323781322,1331099412,1403344096,1404229969,1467541798,1569912909,1596357740,1910295205,1968833174,2083338858,2095051820,2109480119,2111055402,2120577445,2135197334,332159880,1772002583,710076929,1035591329}	\\xfc7081547877cde7bd4a53ffc0bbe6847da06232f6b2da5792bde1df627bead6	\\xb69a2248591326d17b0fdf6f68e3ca385d4e291a3fc458a6c1a21370f586eb85
4	50ceafce-1cf1-418c-a8c9-d16e3116bd3b	2026-12-21 10:50:24.206673+00	quota.requested	state	system	rehome	Rehome			t-acme	\N						success			0	Asked for the quota record of t-acme to be created.	{"quotas":{"seats":{"is_hard":true,"limit":3,"unit":"count"}},"usages":null}	{59508458,76776292,118720340,121093033,121512354,203502521,207058908,232225336,320838138,324502241,354665966,376488100,572786195,600056986,600865309,675551305,686165457,706741226,707708057,736789637,777930150,991102344,1050713294,1078222871,1118737763,1138808192,1191949028,1223534930,1259483477,1263638381,1376056269,1407863715,1451876406,1463527599,1513423800,1550132084,1633694587,1665078945,1824277424,1892002969,1893158033,1904163002,1909631177,1911190093,1968833174,1969299648,2060377084,2073261369,2126408712,332159880,1772002583,710076929,1035591329}	\\xb69a2248591326d17b0fdf6f68e3ca385d4e291a3fc458a6c1a21370f586eb85	\\x4e56eb9f2fb2e76ba29317345d658c905a92d6b70893e098950228d8476d1324
5	28401400-cf80-4076-bcc1-2956679bf4c3	2026-12-21 10:50:24.231518+00	quota.requested	state	scheduler	default_plan	scheduler			t-acme	\N						success			0	Asked for the quota record of t-acme to be created.	{"quotas":{"seats":{"is_hard":true,"limit":3,"unit":"count"}},"usages":null}	{59508458,76776292,79538637,121093033,179861030,203502521,207058908,232225336,320838138,324502241,354665966,376488100,593150000,600056986,600865309,675551305,686165457,702300966,706741226,707708057,722288491,736789637,777930150,815333583,991102344,1050713294,1078222871,1138808192,1191949028,1223534930,1259483477,1376056269,1403344096,1407863715,1451876406,1463527599,1513423800,1550132084,1633694587,1665078945,1672973430,1824277424,1892002969,1893158033,1904163002,1909631177,1911190093,1968833174,2073261369,2095051820,2126408712,2135197334,332159880,1772002583,710076929,1035591329}	\\x4e56eb9f2fb2e76ba29317345d658c905a92d6b70893e098950228d8476d1324	\\x6c4a2886ac53511834dad32aca5f4534314249bd19639a646f757f353c04ee08
6	bf5c6190-6678-415d-ab9c-ed930cb05b34	2026-12-21 10:50:24.292438+00	quota.created	resource	system	rehome	Rehome			t-acme	\N	quota	t-acme	created			success			0	The quota record of t-acme was created.	{"quotas":{"seats":{"is_hard":true,"limit":3,"unit":"count"}},"usages":null}	{59508458,76776292,118720340,121093033,121512354,207058908,232225336,324502241,354665966,376488100,572786195,600865309,626997444,736789637,777930150,1050713294,1078222871,1191949028,1259483477,1263638381,1376056269,1407863715,1451876406,1463527599,1550132084,1633694587,1824277424,1864912629,1879745721,1893158033,1904163002,1911190093,1968833174,1969299648,2060377084,2126408712,2143823524,332159880,1772002583,710076929,1035591329}	\\x6c4a2886ac53511834dad32aca5f4534314249bd19639a646f757f353c04ee08	\\x2450e7a957a637ae5951fadeb19a17ab143106f53c1a9af83d2eacd8377443ad
7	da4845a4-a67c-46d0-bf65-fc039d27b268	2026-12-21 10:50:24.353735+00	quota.created	error	scheduler	default_plan	scheduler			t-acme	\N	quota	t-acme				failure	QUOTA_RECORD_EXISTS	t-acme already has a quota record. Change it with PUT.	0	The quota record of t-acme could not be created.	{"quotas":{"seats":{"is_hard":true,"limit":3,"unit":"count"}},"usages":null}	{12332800,59508458,76776292,79538637,121093033,179861030,207058908,232225336,296243220,309097785,324502241,354665966,376488100,393265719,424841399,530924574,593150000,594224756,600865309,626997444,702300966,722288491,736789637,777930150,916540072,991205918,1050713294,1078222871,1138808192,1191949028,1259483477,1265059656,1280299620,1292739515,1376056269,1403344096,1407863715,1451876406,1463527599,1534643121,1550132084,1585574074,1633694587,1648253006,1666977598,1672973430,1700215415,1784103510,1803644383,1824277424,1864912629,1878403244,1893158033,1898704475,1904163002,1911190093,1936436212,1972714173,2037518853,2038393413,2095051820,2126408712,2135197334,332159880,1772002583,710076929,1035591329}	\\x2450e7a957a637ae5951fadeb19a17ab143106f53c1a9af83d2eacd8377443ad	\\x6145f6d7b9afedb7e4e8069c94e2690713897025d3a49d88d5e8b22a6f3617d4
8	a1510b42-c50a-4ee7-8a93-13c334143539	2026-12-21 10:50:24.381271+00	entitlements.changed	state	system	rehome	Rehome			t-acme	\N						success			0	The entitlements of t-acme are at version 1.	{"features":[],"features_before":null,"plan":"starter","plan_before":""}	{2249127,19563173,59508458,80797158,98778872,118720340,121359407,121512354,207058908,209833496,232225336,249577713,307724622,374505697,568363821,572786195,632387585,656010942,767893253,770618381,772970251,805697055,901097728,991205918,1050713294,1061102156,1078222871,1083583235,1105285946,1105363393,1182360964,1263638381,1398640644,1401946188,1407863715,1409711034,1550132084,1642464568,1666977598,1845164324,1893158033,1936436212,1968833174,1969299648,1994443817,2038393413,2060377084,2126408712,332159880,1772002583,710076929,1035591329}	\\x6145f6d7b9afedb7e4e8069c94e2690713897025d3a49d88d5e8b22a6f3617d4	\\xa532451adf05a535ea7c8f8d296f410adbfec8a9ee6ea3791ec6d9976bfaa9e4
9	62af3a79-45e6-493b-baff-afc7e2d5e024	2026-12-21 10:50:24.435008+00	quota.requested	state	system	rehome	Rehome			t-globex	\N						success			0	Asked for the quota record of t-globex to be created.	{"quotas":{"seats":{"is_hard":true,"limit":3,"unit":"count"}},"usages":null}	{76776292,113955719,118720340,121093033,121512354,203502521,207058908,219970202,232225336,318597087,320838138,321405713,324502241,354665966,376488100,572786195,600056986,600865309,675551305,686165457,706741226,707708057,736789637,777930150,991102344,1050713294,1138808192,1191949028,1222749225,1223534930,1259483477,1263638381,1376056269,1381501203,1447161473,1451876406,1463527599,1513423800,1550132084,1633694587,1665078945,1824277424,1892002969,1893158033,1904163002,1909631177,1911190093,1968833174,1969299648,2060377084,2073261369,332159880,1772002583,710076929,1035591329}	\\xa532451adf05a535ea7c8f8d296f410adbfec8a9ee6ea3791ec6d9976bfaa9e4	\\xaac915a8867c4cbdfd0009f6886dbec6077fd2351ed73248e48fda0d94819333
10	c1f41509-c99a-405e-964b-4472e95ffcd0	2026-12-21 10:50:24.444999+00	quota.created	resource	system	rehome	Rehome			t-globex	\N	quota	t-globex	created			success			0	The quota record of t-globex was created.	{"quotas":{"seats":{"is_hard":true,"limit":3,"unit":"count"}},"usages":null}	{76776292,113955719,118720340,121093033,121512354,207058908,219970202,232225336,313491759,321405713,324502241,354665966,376488100,572786195,600865309,626997444,736789637,777930150,1050713294,1191949028,1222749225,1259483477,1263638381,1376056269,1381501203,1447161473,1451876406,1463527599,1550132084,1633694587,1824277424,1864912629,1879745721,1893158033,1904163002,1911190093,1968833174,1969299648,2060377084,332159880,1772002583,710076929,1035591329}	\\xaac915a8867c4cbdfd0009f6886dbec6077fd2351ed73248e48fda0d94819333	\\x74e9c13852598baf4e48e05b64038c330bf6e52635818b64631225c08e5c0912
11	f9a956e0-7c13-48b1-8754-eb791cc31f2e	2026-12-21 10:50:24.45236+00	quota.requested	state	scheduler	default_plan	scheduler			t-globex	\N						success			0	Asked for the quota record of t-globex to be created.	{"quotas":{"seats":{"is_hard":true,"limit":3,"unit":"count"}},"usages":null}	{76776292,79538637,113955719,121093033,179861030,203502521,207058908,219970202,232225336,320838138,321405713,324502241,354665966,376488100,446748824,593150000,600056986,600865309,675551305,686165457,702300966,706741226,707708057,722288491,736789637,777930150,991102344,1050713294,1138808192,1191949028,1222749225,1223534930,1259483477,1376056269,1381501203,1403344096,1447161473,1451876406,1463527599,1513423800,1550132084,1633694587,1665078945,1672973430,1824277424,1892002969,1893158033,1904163002,1909631177,1911190093,1968833174,2073261369,2095051820,2135197334,332159880,1772002583,710076929,1035591329}	\\x74e9c13852598baf4e48e05b64038c330bf6e52635818b64631225c08e5c0912	\\x34bcf50d5ec4646169de39a04ee606e958a19067a8d95377d7634b286920c35e
12	af9c24f8-8722-4221-bacd-2138d44352a7	2026-12-21 10:50:24.463205+00	quota.created	error	scheduler	default_plan	scheduler			t-globex	\N	quota	t-globex				failure	QUOTA_RECORD_EXISTS	t-globex already has a quota record. Change it with PUT.	0	The quota record of t-globex could not be created.	{"quotas":{"seats":{"is_hard":true,"limit":3,"unit":"count"}},"usages":null}	{12332800,76776292,79538637,113955719,121093033,179861030,207058908,219970202,232225336,296243220,309097785,321405713,324502241,354665966,376488100,393265719,424841399,530924574,593150000,594224756,600865309,626997444,702300966,722288491,736789637,777930150,837447217,991205918,1050713294,1138808192,1191949028,1222749225,1259483477,1265059656,1280299620,1292739515,1376056269,1381501203,1403344096,1447161473,1451876406,1463527599,1534643121,1550132084,1585574074,1633694587,1648253006,1666977598,1672973430,1700215415,1784103510,1803644383,1824277424,1864912629,1878403244,1893158033,1898704475,1904163002,1911190093,1936436212,1972714173,2037518853,2038393413,2095051820,2135197334,332159880,1772002583,710076929,1035591329}	\\x34bcf50d5ec4646169de39a04ee606e958a19067a8d95377d7634b286920c35e	\\xe1d8a2fb03345a3b30bdc104d1b5d460f8d2d9b561a63f02b063bf976b7e3174
13	3bcc1794-b71f-429a-be91-83918679c2cd	2026-12-21 10:50:24.499972+00	entitlements.changed	state	system	rehome	Rehome			t-globex	\N						success			0	The entitlements of t-globex are at version 1.	{"features":[],"features_before":null,"plan":"starter","plan_before":""}	{2249127,19563173,80797158,98778872,113955719,118720340,121359407,121512354,207058908,219970202,232225336,249577713,272127801,307724622,321405713,374505697,568363821,572786195,632387585,656010942,767893253,770618381,772970251,805697055,901097728,991205918,1050713294,1061102156,1083583235,1105285946,1105363393,1182360964,1222749225,1263638381,1381501203,1398640644,1401946188,1409711034,1447161473,1550132084,1642464568,1666977598,1845164324,1893158033,1936436212,1968833174,1969299648,1994443817,2038393413,2060377084,332159880,1772002583,710076929,1035591329}	\\xe1d8a2fb03345a3b30bdc104d1b5d460f8d2d9b561a63f02b063bf976b7e3174	\\x5f5cdc83c1c30c25c2194ae45ab900eb390ee15d376b4053951f97447187802c
14	832a35c5-cbff-41cd-be78-9cc67c590cde	2026-12-21 10:50:25.98992+00	user.created	resource	system	rehome	Rehome				\N	user	c6ed8add-48a5-4cf0-9b05-4ecc07e9a136	created			success			0	Added the user app as app.	{"name":"app","roles":["app"],"sso":false}	{19535742,37080314,118720340,121512354,232225336,274867770,354665966,546546680,572786195,600865309,692649937,1050713294,1127309217,1259483477,1263638381,1300354745,1403029213,1457362310,1463527599,1513714994,1864912629,1911190093,1951302998,1968833174,1969299648,2060377084,332159880,1772002583,710076929,1035591329}	\\x5f5cdc83c1c30c25c2194ae45ab900eb390ee15d376b4053951f97447187802c	\\xd8aeb5f265c5fff55fa9877ab47d9cb268704ceac1c3e45312774fd3023cb449
15	0776451f-1736-458f-bc7a-8fa7539ba787	2026-12-21 10:50:26.012062+00	token.created	resource	system	rehome	Rehome				\N	token	3b14780d-9ca5-4910-8ad5-6a99c9509223	created			success			0	Created the API token test of app.	{"expires_at":null,"name":"test","user":"app"}	{13539587,118720340,121512354,232225336,354665966,518209241,572786195,600865309,700963271,899295401,899788270,1050713294,1233432916,1259483477,1263638381,1263874104,1463527599,1550132084,1727099534,1835201057,1864912629,1911190093,1951302998,1965940786,1968833174,1969299648,2060377084,332159880,1772002583,710076929,1035591329}	\\xd8aeb5f265c5fff55fa9877ab47d9cb268704ceac1c3e45312774fd3023cb449	\\x14144ce7be774beed7afaefcd30b9dd0f95f14e99164899868beaf765cd457b1
16	43d55a24-1eb7-4b71-a82b-c682f039ff63	2026-12-21 10:50:26.45658+00	onboarding.requested	state	user	4a20727b-5309-56cf-8145-1e1c24fd2cc5	admin			t-hooli	7f08cdcb-1385-4564-802f-d8e2ca972ae1						success			0	Asked to onboard hooli.	{"mode":"dedicated_schema","plan":"starter","retry_of":null,"tenant_key":"hooli"}	{2249127,54101175,98778872,121359407,136280705,203502521,207058908,232225336,248049697,281219000,320838138,337226311,427749603,577201242,600056986,675551305,686165457,706741226,707708057,721722075,745365791,872301761,915254625,992521849,1015232439,1036878275,1040421458,1061102156,1076678235,1183868108,1212548249,1223534930,1226632002,1263510279,1316110052,1403344096,1409711034,1424649619,1501234978,1665078945,1700215415,1862952138,1871804973,1892002969,1893158033,1898718533,1909631177,1914754979,1929966797,1941527840,1968833174,2034033241,2036330153,2073261369,2089691081,2125842295,2135197334,332159880,1772002583,710076929,1035591329}	\\x14144ce7be774beed7afaefcd30b9dd0f95f14e99164899868beaf765cd457b1	\\x873ef66602f195b0c8ace31bd1a3c07c0dd69a1a8be9c7709286dcfe23675919
17	f678c25b-cdfc-408d-a6b0-3a2c200ce16c	2026-12-21 10:50:30.356997+00	provisioning.resource.created	resource	system	rehome	Rehome			t-hooli	7f08cdcb-1385-4564-802f-d8e2ca972ae1	schema	schema-hooli-7f08cdcb	created			success			0		{}	{54101175,64094362,118720340,121512354,160116437,161833546,202707596,207058908,215393388,216315125,227052700,232225336,354665966,388255009,427749603,572786195,584711122,600865309,721722075,815206487,915254625,1076332121,1090741573,1226632002,1255715647,1256430442,1259483477,1263638381,1403344096,1463527599,1501234978,1573832480,1596054500,1773706042,1802051104,1864912629,1893158033,1898718533,1911190093,1928685503,1968833174,1969299648,2034033241,2036330153,2060377084,2090038988,2135197334,332159880,1772002583,710076929,1035591329}	\\x873ef66602f195b0c8ace31bd1a3c07c0dd69a1a8be9c7709286dcfe23675919	\\x9fc89ac54f0f14d52dcf734dfa92a46a0ecf2591ecb73de5432e5c0d8ef6e7be
18	2faf3fd6-2616-4ed8-af24-e11d4e7f3433	2026-12-21 10:50:30.458159+00	onboarding.state_changed	state	system	rehome	Rehome			t-hooli	7f08cdcb-1385-4564-802f-d8e2ca972ae1				pending	schema_created	success			4108		{"kind":"onboarding"}	{21123134,27262686,54101175,98828423,115556491,118720340,121512354,207058908,232225336,280945467,281219000,337226311,354665966,427749603,473894328,572786195,577201242,600865309,685187430,721722075,770618381,915254625,991205918,1015232439,1061102156,1076678235,1183868108,1226632002,1254858528,1259483477,1263638381,1316110052,1403344096,1463527599,1471774558,1501234978,1666977598,1700215415,1871804973,1893158033,1898718533,1911190093,1929966797,1936436212,1968833174,1969299648,1986860505,2034033241,2036330153,2038393413,2060377084,2135197334,332159880,1772002583,710076929,1035591329}	\\x9fc89ac54f0f14d52dcf734dfa92a46a0ecf2591ecb73de5432e5c0d8ef6e7be	\\x20629dbd9b32694105ad6aa941ed8f0669fd33fc6071f317a057efbf2362d7dc
33	4356d729-8b47-426a-9692-52c3187c5b98	2026-12-21 10:50:37.166987+00	provisioning.state.transitioned	state	system	rehome	Rehome			t-acme	ec01e9b6-1aa4-4291-be3d-2a73cea8ad64				requested	allocating_db	success			101		{"kind":"db_provisioning"}	{59508458,64094362,77641304,115556491,118720340,121512354,141700785,172511528,174410012,198095811,202707596,203502521,207058908,215393388,216315125,227052700,232225336,243893470,280945467,310953322,316955763,320838138,572786195,600056986,611247033,707708057,737973034,782764259,789224164,808134506,815206487,838805323,1061102156,1078222871,1090741573,1183180220,1208365120,1255715647,1263638381,1272426260,1329543426,1398368417,1407863715,1430144466,1484357889,1573832480,1596054500,1665078945,1700215415,1730346051,1737504503,1848371618,1892002969,1893158033,1896286041,1928685503,1968833174,1969299648,2060377084,2073261369,2126408712,332159880,1772002583,710076929,1035591329}	\\x5eda67a123b157163e53ca735a2fae27a102229c68cc86495bf19471a7d7a15c	\\xb70a377d1e19db48b897bbd08b5eddf83e0d58f91bc886761f1b040ea1a20b66
34	1541f170-40cc-4b4e-aa4c-8f718264c9d4	2026-12-21 10:50:37.166987+00	provisioning.db.requested	state	system	rehome	Rehome			t-acme	ec01e9b6-1aa4-4291-be3d-2a73cea8ad64						success			0		{"database_id":"db-acme-b5112bf2","move_id":"b5112bf2-23ee-4f7e-b5ad-16abdff4ec19","request":{}}	{44807257,59508458,64094362,118720340,121512354,202707596,203502521,207058908,215393388,216315125,227052700,232225336,243893470,320838138,572786195,585959144,600056986,675551305,707708057,789224164,815206487,1063489531,1078222871,1090741573,1255715647,1263638381,1398368417,1407863715,1501803289,1573832480,1596054500,1665078945,1892002969,1893158033,1928685503,1968833174,1969299648,2060377084,2073261369,2126408712,332159880,1772002583,710076929,1035591329}	\\xb70a377d1e19db48b897bbd08b5eddf83e0d58f91bc886761f1b040ea1a20b66	\\xf21f76e071101f3b2a0bd64ed6f30b18a6db3cdc2eb7a57dc9263b66df9c02e4
35	efc33c03-8eb7-4f8c-a365-aff2760d54bb	2026-12-21 10:50:37.166987+00	provisioning.db.allocating	state	system	rehome	Rehome			t-acme	ec01e9b6-1aa4-4291-be3d-2a73cea8ad64						success			0		{"database_id":"db-acme-b5112bf2","move_id":"b5112bf2-23ee-4f7e-b5ad-16abdff4ec19","request":{}}	{59508458,64094362,77641304,118720340,121512354,202707596,207058908,215393388,216315125,227052700,232225336,243893470,572786195,585959144,611247033,789224164,808134506,815206487,838805323,1078222871,1090741573,1208365120,1255715647,1263638381,1318195753,1398368417,1407863715,1430144466,1501803289,1510027685,1573832480,1596054500,1737504503,1810650538,1848371618,1893158033,1928685503,1968833174,1969299648,2060377084,2126408712,332159880,1772002583,710076929,1035591329}	\\xf21f76e071101f3b2a0bd64ed6f30b18a6db3cdc2eb7a57dc9263b66df9c02e4	\\x4d09935509448ff60d090f0989fc0052211808bcd1ccabae3590b8f5ddef4108
36	8efe9849-4894-42eb-b39f-41bf01193dd6	2026-12-21 10:50:37.943523+00	provisioning.resource.created	resource	system	rehome	Rehome			t-acme	ec01e9b6-1aa4-4291-be3d-2a73cea8ad64	database	db-acme-b5112bf2	created			success			0		{}	{59508458,64094362,118720340,121512354,160116437,161833546,202707596,207058908,215393388,216315125,227052700,232225336,243893470,354665966,388255009,572786195,584711122,600865309,789224164,815206487,1076332121,1078222871,1090741573,1255715647,1256430442,1259483477,1263638381,1398368417,1407863715,1463527599,1501803289,1573832480,1596054500,1773706042,1864912629,1893158033,1911190093,1928685503,1968833174,1969299648,2060377084,2070033298,2090038988,2126408712,332159880,1772002583,710076929,1035591329}	\\x4d09935509448ff60d090f0989fc0052211808bcd1ccabae3590b8f5ddef4108	\\x27fad2c62cd5202d52d58dc1e760fc903f904a20c19b16d1eec3743d5ce84c01
37	29333cb5-6688-411a-bd11-ce7f4d9628b1	2026-12-21 10:50:37.947647+00	provisioning.db.allocated	state	system	rehome	Rehome			t-acme	ec01e9b6-1aa4-4291-be3d-2a73cea8ad64						success			0		{"database":"tenant_acme_b5112bf2","database_id":"db-acme-b5112bf2","server":"shared"}	{59508458,64094362,77641304,118720340,121512354,194523756,202707596,207058908,215393388,216315125,227052700,232225336,243893470,332891050,473605665,572786195,585959144,611247033,696993756,789224164,808134506,815206487,838805323,988948745,1078222871,1090741573,1125793258,1157738073,1163974620,1255715647,1263638381,1398368417,1407863715,1413626794,1480919167,1501803289,1529889750,1573832480,1596054500,1700215415,1703949265,1765022846,1809269938,1848371618,1893158033,1928685503,1968833174,1969299648,2060377084,2088432134,2093965047,2125913106,2126408712,332159880,1772002583,710076929,1035591329}	\\x27fad2c62cd5202d52d58dc1e760fc903f904a20c19b16d1eec3743d5ce84c01	\\x08dcce7d032937005c89fd9c93d08bd1981cc4c7f37d6dffdc323808d05cb2eb
38	30d85f61-04d3-4d51-945b-606d02ad1332	2026-12-21 10:50:37.950688+00	provisioning.state.transitioned	state	system	rehome	Rehome			t-acme	ec01e9b6-1aa4-4291-be3d-2a73cea8ad64				allocating_db	running_migrations	success			812		{"kind":"db_provisioning"}	{59508458,64094362,77641304,115556491,118720340,121512354,141700785,172511528,174410012,198095811,202707596,207058908,215393388,216315125,227052700,232225336,243893470,245502479,280945467,310953322,346008622,353966950,458655603,534711638,572786195,611247033,737973034,782764259,789224164,808134506,815206487,838805323,912308055,1061102156,1078222871,1090741573,1101180657,1123894148,1155587926,1183180220,1208365120,1255715647,1263638381,1272426260,1303834837,1329543426,1398368417,1407863715,1430144466,1484357889,1560263613,1573832480,1596054500,1700215415,1730346051,1737504503,1848371618,1893158033,1896286041,1928685503,1947484096,1968833174,1969299648,2046815013,2060377084,2101391577,2126408712,332159880,1772002583,710076929,1035591329}	\\x08dcce7d032937005c89fd9c93d08bd1981cc4c7f37d6dffdc323808d05cb2eb	\\xae5f3a7e4022179e95111c688bc103b6770104d4e4a12f75e26e0b9fb42811d8
39	cd80e270-b6ee-418e-b590-ad8e2afa290d	2026-12-21 10:50:37.950688+00	provisioning.migrations.started	state	system	rehome	Rehome			t-acme	ec01e9b6-1aa4-4291-be3d-2a73cea8ad64						success			0		{"database_id":"db-acme-b5112bf2","move_id":"b5112bf2-23ee-4f7e-b5ad-16abdff4ec19"}	{2249127,59508458,64094362,98778872,118720340,121359407,121512354,202707596,207058908,215393388,216315125,227052700,232225336,243893470,458655603,572786195,789224164,815206487,825897130,912308055,1061102156,1078222871,1090741573,1123894148,1155587926,1255715647,1258712463,1263638381,1303834837,1398368417,1407863715,1414709965,1501803289,1560263613,1573832480,1596054500,1687044775,1893158033,1896933689,1928685503,1947484096,1968833174,1969299648,2060377084,2101391577,2126408712,332159880,1772002583,710076929,1035591329}	\\xae5f3a7e4022179e95111c688bc103b6770104d4e4a12f75e26e0b9fb42811d8	\\xdae783470497ac4e347194de6df19561dd70dd31083d403bf9ada9923c388356
40	5fdb993e-bce5-4e81-9313-f69b9cd9976b	2026-12-21 10:50:38.815013+00	provisioning.migration.applied	state	system	rehome	Rehome			t-acme	ec01e9b6-1aa4-4291-be3d-2a73cea8ad64						success			0		{"database_id":"db-acme-b5112bf2","migration":"1_ledger.sql"}	{59508458,64094362,80656677,118720340,121512354,182911317,202707596,207058908,215393388,216315125,227052700,232225336,243893470,279393573,307724622,365006548,458655603,572786195,669867627,789224164,815206487,866879003,912308055,1078222871,1090741573,1136380799,1155587926,1255715647,1263638381,1303834837,1385251079,1398368417,1407863715,1501803289,1560263613,1573832480,1594122821,1596054500,1700215415,1893158033,1899061949,1928685503,1947484096,1951302998,1968833174,1969299648,2006709792,2030315398,2042264553,2060377084,2101391577,2126408712,332159880,1772002583,710076929,1035591329}	\\xdae783470497ac4e347194de6df19561dd70dd31083d403bf9ada9923c388356	\\x1c5ba8aa74590d34b49a350019604cdb2b1e5581bb4bdc501e89f9145bfc7c1d
69	483a8960-efc8-4995-8c62-d7ba16c8b191	2026-12-21 10:50:43.900197+00	move.phase_changed	state	system	rehome	Rehome			t-acme	b5112bf2-23ee-4f7e-b5ad-16abdff4ec19				cleanup	done	success			175		{"kind":"move"}	{29466757,59508458,118720340,121512354,163287734,207058908,232225336,281657029,572786195,694888266,770618381,809612045,817850232,859979046,991205918,1078222871,1097228988,1113368754,1263638381,1298690556,1407863715,1501803289,1508039522,1531815879,1640478694,1666977598,1700215415,1893158033,1902210038,1936436212,1968833174,1969299648,1977256648,2005448857,2038393413,2060377084,2094877023,2126408712,332159880,1772002583,710076929,1035591329}	\\xabfa094b9d11a76015530a3684d5ee797975bfe0eefad15c325f60e9e04aac52	\\xb955116c25cb441d40618622f5b1f95fcbfd1981275b4904b6be8648b91c230b
81	d86fc39d-44d1-4ae3-ba24-c0eae0697ce3	2026-12-21 10:50:47.35942+00	provisioning.migration.applied	state	system	rehome	Rehome			t-globex	37225127-e2f2-45fe-8e04-6d9542f9192b						success			0		{"database_id":"db-globex-c0b2ad4c","migration":"1_ledger.sql"}	{64094362,80656677,113955719,118720340,121512354,182911317,202707596,207058908,215393388,216315125,219970202,227052700,232225336,279393573,307724622,321405713,365006548,458655603,572786195,669867627,815206487,826108077,866879003,912308055,996078375,1009944283,1090741573,1136380799,1155587926,1208524157,1222749225,1255715647,1263638381,1303834837,1381501203,1398368417,1447161473,1560263613,1573832480,1594122821,1596054500,1700215415,1893158033,1899061949,1928685503,1947484096,1951302998,1968833174,1969299648,2006709792,2030315398,2042264553,2060377084,2101391577,332159880,1772002583,710076929,1035591329}	\\x92f0c0d57a2d535620e676688e87140ef1098c2ee2405937322ec9c938270679	\\x86d30210ff3c595742b96c45557075c98725ef99f65ff60472e26dcf6420d899
19	bea81a71-ed0f-4b40-aa4b-92c6f2852045	2026-12-21 10:50:31.094652+00	onboarding.state_changed	state	system	rehome	Rehome			t-hooli	7f08cdcb-1385-4564-802f-d8e2ca972ae1				schema_created	role_created	success			626		{"kind":"onboarding"}	{27262686,54101175,115556491,118720340,121512354,207058908,232225336,280945467,281219000,337226311,354665966,427749603,572786195,577201242,600865309,625295436,721722075,770618381,915254625,991205918,1015232439,1061102156,1076678235,1126528243,1183868108,1226632002,1254858528,1259483477,1263638381,1316110052,1403344096,1463527599,1501234978,1666977598,1700215415,1871804973,1893158033,1898718533,1911190093,1929966797,1936436212,1968833174,1969299648,2034033241,2036330153,2038393413,2060377084,2065711203,2135197334,332159880,1772002583,710076929,1035591329}	\\x20629dbd9b32694105ad6aa941ed8f0669fd33fc6071f317a057efbf2362d7dc	\\x440aa9255f4f485240ff509125a464179d09445ab415bb935c7c3b2b6257f15c
20	73e1ea40-e981-4655-b3d3-fe95352b24cb	2026-12-21 10:50:32.79371+00	onboarding.state_changed	state	system	rehome	Rehome			t-hooli	7f08cdcb-1385-4564-802f-d8e2ca972ae1				role_created	migrated	success			1705		{"kind":"onboarding"}	{27262686,54101175,115556491,118720340,121512354,207058908,232225336,280945467,281219000,337226311,354665966,427749603,534449079,554564395,572786195,577201242,600865309,625295436,770618381,912308055,915254625,991205918,1015232439,1061102156,1076678235,1155587926,1183868108,1226632002,1254858528,1259483477,1263638381,1316110052,1463527599,1501234978,1560263613,1666977598,1700215415,1871804973,1893158033,1898718533,1911190093,1929966797,1936436212,1947484096,1968833174,1969299648,2034033241,2038393413,2060377084,2065711203,2134946815,332159880,1772002583,710076929,1035591329}	\\x440aa9255f4f485240ff509125a464179d09445ab415bb935c7c3b2b6257f15c	\\xd569db24ca4cecce74738c8746a8a6ff51f5646fc10df8636eea34440452cf8d
21	6fb3a711-3077-49ba-bf33-f01b7fe7f5d8	2026-12-21 10:50:32.828922+00	quota.requested	state	system	rehome	Rehome			t-hooli	\N						success			0	Asked for the quota record of t-hooli to be created.	{"quotas":{"seats":{"is_hard":true,"limit":3,"unit":"count"}},"usages":null}	{54101175,76776292,118720340,121093033,121512354,203502521,207058908,232225336,320838138,324502241,354665966,376488100,427749603,572786195,600056986,600865309,675551305,686165457,688713924,706741226,707708057,736789637,777930150,915254625,991102344,1050713294,1138808192,1191949028,1223534930,1259483477,1263638381,1376056269,1451876406,1463527599,1501234978,1513423800,1550132084,1633694587,1665078945,1824277424,1892002969,1893158033,1898718533,1904163002,1909631177,1911190093,1968833174,1969299648,2060377084,2073261369,332159880,1772002583,710076929,1035591329}	\\xd569db24ca4cecce74738c8746a8a6ff51f5646fc10df8636eea34440452cf8d	\\x0a7b83fc051f383c5f7428720aaeb128e4ee33e71421a4beb2240b03872db328
22	a4eda0a6-4758-4ca9-998f-4ba1794728ec	2026-12-21 10:50:32.866104+00	quota.created	resource	system	rehome	Rehome			t-hooli	\N	quota	t-hooli	created			success			0	The quota record of t-hooli was created.	{"quotas":{"seats":{"is_hard":true,"limit":3,"unit":"count"}},"usages":null}	{54101175,76776292,118720340,121093033,121512354,207058908,232225336,324502241,354665966,376488100,427749603,572786195,600865309,626997444,736789637,777930150,915254625,1050713294,1191949028,1259483477,1263638381,1376056269,1451876406,1463527599,1471169531,1501234978,1550132084,1633694587,1824277424,1864912629,1879745721,1893158033,1898718533,1904163002,1911190093,1968833174,1969299648,2060377084,332159880,1772002583,710076929,1035591329}	\\x0a7b83fc051f383c5f7428720aaeb128e4ee33e71421a4beb2240b03872db328	\\xa67570897ce009eb03e545e5e43447055101fe7c2d2160cf74c2b420b756c527
23	37833634-ec1e-4718-9eb0-e3994e2858fe	2026-12-21 10:50:32.869164+00	provisioning.resource.created	resource	system	rehome	Rehome			t-hooli	7f08cdcb-1385-4564-802f-d8e2ca972ae1	quota_record	t-hooli	created			success			0		{}	{54101175,64094362,118720340,121512354,160116437,161833546,202707596,207058908,215393388,216315125,227052700,232225336,354665966,388255009,427749603,572786195,584711122,600865309,793394904,815206487,915254625,1076332121,1090741573,1226632002,1255715647,1256430442,1259483477,1263638381,1463527599,1501234978,1573832480,1596054500,1773706042,1864912629,1893158033,1898718533,1911190093,1928685503,1968833174,1969299648,2034033241,2060377084,2090038988,332159880,1772002583,710076929,1035591329}	\\xa67570897ce009eb03e545e5e43447055101fe7c2d2160cf74c2b420b756c527	\\x3e10d4caa7e39096e883f4de9483f68d8cd0c440f62375682e7db6a7250b2781
24	aca31258-a1b3-4bbb-8b58-afc03c9e6b00	2026-12-21 10:50:33.096348+00	provisioning.resource.created	resource	system	rehome	Rehome			t-hooli	7f08cdcb-1385-4564-802f-d8e2ca972ae1	tenant_rows	hooli	created			success			0		{}	{54101175,64094362,118720340,121512354,160116437,161833546,202707596,207058908,215393388,216315125,227052700,229185847,232225336,354665966,388255009,427749603,572786195,584711122,600865309,815206487,915254625,1076332121,1090741573,1226632002,1255715647,1256430442,1259483477,1263638381,1463527599,1501234978,1573832480,1596054500,1773706042,1864912629,1893158033,1898718533,1911190093,1928685503,1968833174,1969299648,2034033241,2060377084,2090038988,332159880,1772002583,710076929,1035591329}	\\x3e10d4caa7e39096e883f4de9483f68d8cd0c440f62375682e7db6a7250b2781	\\x561d984edae6d2c9e5c7287bd454062ae3dbcc222e6e443bfb6795ff6024e27b
25	9d71617d-1336-4dac-b02c-edd70eb7d76c	2026-12-21 10:50:35.223975+00	onboarding.state_changed	state	system	rehome	Rehome			t-hooli	7f08cdcb-1385-4564-802f-d8e2ca972ae1				migrated	seeded	success			2434		{"kind":"onboarding"}	{27262686,54101175,115556491,118720340,121512354,207058908,232225336,265809166,280945467,281219000,337226311,427749603,460474871,534449079,572786195,577201242,770618381,912308055,915254625,991205918,1015232439,1059895776,1061102156,1076678235,1155587926,1164477846,1183868108,1226632002,1254858528,1263638381,1316110052,1501234978,1560263613,1666977598,1700215415,1745510901,1871804973,1893158033,1898718533,1929966797,1936436212,1947484096,1968833174,1969299648,2034033241,2038393413,2060377084,2134946815,332159880,1772002583,710076929,1035591329}	\\x561d984edae6d2c9e5c7287bd454062ae3dbcc222e6e443bfb6795ff6024e27b	\\xccbf6f36e4bcffc5e3ec73007abe9b57966d43f6c366e13486898215161b4a9a
26	6948907e-6a00-43f1-ae27-c54b621cda54	2026-12-21 10:50:35.298354+00	tenant.registered	state	system	rehome	Rehome			t-hooli	\N					active	success			0		{"mode":"dedicated_schema","name":"hooli","store":"schema-hooli-7f08cdcb","tenant_key":"hooli"}	{54101175,104517329,110331530,118720340,121512354,136280705,207058908,232225336,248049697,386646984,406658330,427749603,493584574,572786195,654516896,721722075,831762265,876325027,915254625,988948745,1036878275,1040421458,1048650586,1125793258,1212548249,1214683423,1263638381,1270144738,1374316360,1403344096,1501234978,1700215415,1803359264,1848859712,1853941207,1893158033,1898718533,1941527840,1968833174,1969299648,2034033241,2036330153,2060377084,2067687045,2089691081,2093965047,2125913106,2135197334,332159880,1772002583,710076929,1035591329}	\\xccbf6f36e4bcffc5e3ec73007abe9b57966d43f6c366e13486898215161b4a9a	\\xceabd14ef456771293a25162c0fa073c7fe82a0fa7de14d2932e30e7e3c715dc
27	2fe176fa-1aa0-4598-9e82-0a46c8a20c7b	2026-12-21 10:50:35.298354+00	entitlements.changed	state	system	rehome	Rehome			t-hooli	\N						success			0	The entitlements of t-hooli are at version 1.	{"features":[],"features_before":null,"plan":"starter","plan_before":""}	{2249127,19563173,54101175,80797158,98778872,118720340,121359407,121512354,207058908,232225336,249577713,307724622,374505697,427749603,568363821,572786195,632387585,656010942,767893253,770618381,772970251,805697055,901097728,915254625,991205918,1050713294,1061102156,1083583235,1105285946,1105363393,1182360964,1263638381,1398640644,1401946188,1409711034,1501234978,1550132084,1583816903,1642464568,1666977598,1845164324,1893158033,1898718533,1936436212,1968833174,1969299648,1994443817,2038393413,2060377084,332159880,1772002583,710076929,1035591329}	\\xceabd14ef456771293a25162c0fa073c7fe82a0fa7de14d2932e30e7e3c715dc	\\xf693fb0ab7a39c702eca07ddcf122a2d0c4b37739dfa8a7475476d11115e4534
28	908c9864-91d8-438f-a1dc-f24f6d5264a4	2026-12-21 10:50:35.298354+00	onboarding.state_changed	state	system	rehome	Rehome			t-hooli	7f08cdcb-1385-4564-802f-d8e2ca972ae1				seeded	ready	success			71		{"kind":"onboarding"}	{27262686,54101175,59998673,79001890,115556491,118720340,121512354,128821818,207058908,232225336,265809166,280945467,281219000,337226311,427749603,572786195,577201242,770618381,915254625,991205918,1015232439,1059895776,1061102156,1076678235,1164477846,1183868108,1226632002,1254858528,1263638381,1316110052,1469236647,1501234978,1666977598,1700215415,1745510901,1871804973,1893158033,1898718533,1929966797,1936436212,1968833174,1969299648,2034033241,2038393413,2060377084,332159880,1772002583,710076929,1035591329}	\\xf693fb0ab7a39c702eca07ddcf122a2d0c4b37739dfa8a7475476d11115e4534	\\x66bca5496d81bf0adc3d5343c2c0efc34c0f99d933edcaec6775f8a884d1982a
29	f3d0b204-2dfb-45e2-9b10-424c642d0438	2026-12-21 10:50:35.298354+00	onboarding.completed	state	system	rehome	Rehome			t-hooli	7f08cdcb-1385-4564-802f-d8e2ca972ae1				seeded	ready	success			0		{"kind":"onboarding"}	{54101175,59998673,79001890,118720340,121512354,128821818,207058908,232225336,265809166,281219000,337226311,358750874,359070517,427749603,572786195,577201242,845899337,874325433,915254625,1015232439,1059895776,1076678235,1164477846,1177745569,1183868108,1226632002,1240459945,1263638381,1309322803,1316110052,1501234978,1559615813,1566584111,1745510901,1871804973,1893158033,1898718533,1929966797,1968833174,1969299648,2034033241,2060377084,2142130689,332159880,1772002583,710076929,1035591329}	\\x66bca5496d81bf0adc3d5343c2c0efc34c0f99d933edcaec6775f8a884d1982a	\\x3ed33dcfc7f321984b7c17c2cf502670db74ac7e0c93302b527246e949593baa
30	de51e04e-c5de-4e4a-a49f-b87c2c6b2f83	2026-12-21 10:50:36.794838+00	move.requested	state	user	4a20727b-5309-56cf-8145-1e1c24fd2cc5	admin			t-acme	b5112bf2-23ee-4f7e-b5ad-16abdff4ec19					pending	success			0	Asked to upgrade to dedicated db: A test asked for it	{"from_mode":"shared","metrics":{"checksum":"","discrepancies":0,"migrated_rows":0,"pause_ms":0,"replayed_rows":0,"total_rows":63,"verified_rows":0},"operation":"upgrade_to_dedicated_db","phase":"pending","reason":"A test asked for it","retry_of":null,"source_store":"default","strategy":"online","target_store":"db-acme-b5112bf2","to_mode":"dedicated_db"}	{21123134,59508458,98828423,136280705,203502521,207058908,232225336,248049697,279203188,281657029,316113431,320838138,400001526,473894328,562286517,600056986,675551305,686165457,694888266,696993756,706741226,707708057,729569098,859797287,872301761,899295401,991102344,992521849,1036878275,1040421458,1078222871,1160566330,1182620521,1195770630,1212548249,1223534930,1233105285,1263510279,1265059656,1298690556,1398368417,1407863715,1413626794,1417113007,1424649619,1435488719,1471774558,1501803289,1508039522,1529889750,1546421603,1665078945,1700215415,1773604555,1784103510,1857926414,1862952138,1863705807,1892002969,1893158033,1909631177,1941527840,1947531475,1965940786,1968833174,1986860505,2032510459,2036245538,2073261369,2088432134,2089691081,2125842295,2126408712,332159880,1772002583,710076929,1035591329}	\\x3ed33dcfc7f321984b7c17c2cf502670db74ac7e0c93302b527246e949593baa	\\x1354777ac1c07c3e55659b5244b971e696cce6679fa972b4be24c9e4c08dd1c7
31	c43b2584-c2ba-4fa2-b608-5e5a28933d34	2026-12-21 10:50:36.794838+00	approval.waived	state	user	4a20727b-5309-56cf-8145-1e1c24fd2cc5	admin			t-acme	b5112bf2-23ee-4f7e-b5ad-16abdff4ec19				pending	approved	success			21	No approval is needed under policy none (upgrade to dedicated db of Acme)	{"approval_id":"7225ebaa-10a3-46d7-adbf-ccc6ad4f5de8","operation":"upgrade_to_dedicated_db","plan_hash":"cf3af227ad10abcfd31a7e7c88fd41be34dd3120fadb9271dd9d1e553d09cff8","policy":"none","reason":"A test asked for it","requester":"admin"}	{21123134,59508458,92863758,98828423,110890429,136280705,187887746,205725004,207058908,232225336,240614146,248049697,249002955,264934483,279203188,281657029,302226317,422766374,456011382,473894328,600832637,686165457,706741226,729569098,811766755,857340044,872301761,899295401,991102344,992521849,1036878275,1040421458,1046944587,1078222871,1212548249,1215100658,1223534930,1263510279,1265059656,1269263706,1323781322,1398368417,1407863715,1424649619,1455090998,1458289547,1471213387,1471774558,1491483965,1501803289,1550132084,1581129335,1581431497,1658638115,1700215415,1764136575,1784103510,1857926414,1862952138,1889655415,1893158033,1909631177,1915310343,1923210653,1938481725,1941527840,1947828013,1951302998,1965940786,1968833174,1986860505,2032510459,2036245538,2064299530,2066049179,2087851710,2089691081,2125842295,2126408712,2145786317,332159880,1772002583,710076929,1035591329}	\\x1354777ac1c07c3e55659b5244b971e696cce6679fa972b4be24c9e4c08dd1c7	\\x2cf3ba4806d397e380c3e369db796e95150fcb63e7af8a889ef6ba51968066f4
32	8f8b6cde-5430-431a-bbc1-baeaa24d2ca1	2026-12-21 10:50:36.794838+00	move.approved	state	user	4a20727b-5309-56cf-8145-1e1c24fd2cc5	admin			t-acme	b5112bf2-23ee-4f7e-b5ad-16abdff4ec19						success			0	No approval is needed under policy none	{"approvers":null,"from_mode":"shared","metrics":{"checksum":"","discrepancies":0,"migrated_rows":0,"pause_ms":0,"replayed_rows":0,"total_rows":63,"verified_rows":0},"operation":"upgrade_to_dedicated_db","phase":"pending","strategy":"online","to_mode":"dedicated_db"}	{21123134,59508458,92863758,98828423,110890429,121482638,136280705,187887746,205725004,207058908,232225336,248049697,264934483,279203188,281657029,302226317,316113431,422766374,456011382,473894328,562286517,600832637,694888266,696993756,729569098,859797287,872301761,992521849,1036878275,1040421458,1078222871,1160566330,1212548249,1223534930,1233105285,1263510279,1269263706,1298690556,1323781322,1398368417,1407863715,1413626794,1424649619,1455090998,1471213387,1471774558,1491483965,1501803289,1508039522,1529889750,1700215415,1764136575,1857926414,1862952138,1865063525,1889655415,1893158033,1915310343,1923210653,1938481725,1941527840,1947531475,1947828013,1951302998,1968833174,1986860505,2032510459,2036245538,2087851710,2088432134,2089691081,2115267676,2125842295,2126408712,2145786317,332159880,1772002583,710076929,1035591329}	\\x2cf3ba4806d397e380c3e369db796e95150fcb63e7af8a889ef6ba51968066f4	\\x5eda67a123b157163e53ca735a2fae27a102229c68cc86495bf19471a7d7a15c
41	85570109-cc55-435f-99e3-b12f4d57e4eb	2026-12-21 10:50:40.061745+00	provisioning.migrations.completed	state	system	rehome	Rehome			t-acme	ec01e9b6-1aa4-4291-be3d-2a73cea8ad64						success			0		{"count":1,"database_id":"db-acme-b5112bf2"}	{26527837,59508458,64094362,118720340,121512354,202707596,207058908,215393388,216315125,227052700,232225336,243893470,307724622,358750874,359070517,458655603,572786195,789224164,815206487,845899337,874325433,912308055,1078222871,1090741573,1123894148,1155587926,1177745569,1240459945,1255715647,1263638381,1303834837,1398368417,1407863715,1501803289,1560263613,1566584111,1573832480,1596054500,1893158033,1896933689,1928685503,1947484096,1968833174,1969299648,2060377084,2101391577,2126408712,2142130689,2146550528,332159880,1772002583,710076929,1035591329}	\\x1c5ba8aa74590d34b49a350019604cdb2b1e5581bb4bdc501e89f9145bfc7c1d	\\xe3563f25350751ce9957396de44a01b7ac5230645e14db9877233c5556e85687
42	0b22995b-c795-4c0e-a035-0a06a1cfb2ca	2026-12-21 10:50:40.066561+00	provisioning.state.transitioned	state	system	rehome	Rehome			t-acme	ec01e9b6-1aa4-4291-be3d-2a73cea8ad64				running_migrations	migrating_data	success			2115		{"kind":"db_provisioning"}	{59508458,64094362,115556491,118720340,121512354,141700785,159324306,172511528,174410012,198095811,202707596,207058908,215393388,216315125,227052700,232225336,243893470,245502479,280945467,310953322,353966950,450266794,458655603,534711638,572786195,737973034,782764259,789224164,815206487,912308055,1061102156,1066969505,1078222871,1090741573,1101180657,1123894148,1155587926,1183180220,1255715647,1263638381,1272426260,1303834837,1329543426,1346423427,1398368417,1407863715,1484357889,1496703908,1560263613,1573832480,1596054500,1700215415,1730346051,1893158033,1896286041,1928685503,1947484096,1968833174,1969299648,2046815013,2060377084,2101391577,2126408712,332159880,1772002583,710076929,1035591329}	\\xe3563f25350751ce9957396de44a01b7ac5230645e14db9877233c5556e85687	\\x7e3193c9ec364f7f75fe65b27227eff3e61382e612fbf4810dab8ccf2967cc94
43	e2cfe53b-f65d-419b-b94a-ee5b3875a7ce	2026-12-21 10:50:40.066561+00	provisioning.data_migration.started	state	system	rehome	Rehome			t-acme	ec01e9b6-1aa4-4291-be3d-2a73cea8ad64						success			0		{"database_id":"db-acme-b5112bf2","move_id":"b5112bf2-23ee-4f7e-b5ad-16abdff4ec19"}	{2249127,59508458,64094362,95302783,98778872,118720340,121359407,121512354,159324306,202707596,207058908,215393388,216315125,227052700,232225336,243893470,458655603,572786195,789224164,815206487,912308055,1061102156,1078222871,1090741573,1108503812,1155587926,1255715647,1258712463,1263638381,1303834837,1346423427,1398368417,1407863715,1501803289,1560263613,1565617380,1573832480,1596054500,1687044775,1700215415,1893158033,1928685503,1947484096,1968833174,1969299648,2060377084,2101391577,2126408712,332159880,1772002583,710076929,1035591329}	\\x7e3193c9ec364f7f75fe65b27227eff3e61382e612fbf4810dab8ccf2967cc94	\\x8bccec73d467ee313060891ae1199bd5a46ddfd915b45ba345d5bb5624052230
54	2d786594-e346-4f38-97f8-790b1f7f126d	2026-12-21 10:50:41.894294+00	move.phase_changed	state	system	rehome	Rehome			t-acme	b5112bf2-23ee-4f7e-b5ad-16abdff4ec19				dual_write	verify	success			45		{"kind":"move"}	{29466757,59508458,118720340,121512354,163287734,199244856,207058908,232225336,281657029,513811994,572786195,632387585,694888266,770618381,809612045,867801454,991205918,1031702042,1078222871,1097228988,1263638381,1298690556,1407863715,1454492212,1501803289,1508039522,1640478694,1663638952,1666977598,1700215415,1794357055,1893158033,1936436212,1949117906,1968833174,1969299648,2038393413,2060377084,2086732271,2126408712,332159880,1772002583,710076929,1035591329}	\\x755231205cd3f4929274e029fd63598dcc1189f4ca9115ef6ad3aea6d081b843	\\xbd51cd1fa57d2334982e0c80d6209d3f8daaee7678703add3b87b3fd53be4c23
55	52bfc0dd-3b70-424d-902e-22b73740b10d	2026-12-21 10:50:41.894294+00	provisioning.data_migration.completed	state	system	rehome	Rehome			t-acme	ec01e9b6-1aa4-4291-be3d-2a73cea8ad64						success			0		{"move_id":"b5112bf2-23ee-4f7e-b5ad-16abdff4ec19","total_rows":63}	{59508458,64094362,118720340,121512354,159324306,202707596,207058908,215393388,216315125,227052700,232225336,243893470,358750874,359070517,458655603,572786195,789224164,815206487,845899337,859797287,874325433,912308055,1078222871,1090741573,1155587926,1177745569,1240459945,1255715647,1263638381,1303834837,1346423427,1376421458,1407863715,1501803289,1560263613,1565617380,1566584111,1573832480,1596054500,1700215415,1893158033,1928685503,1947484096,1966482489,1968833174,1969299648,2060377084,2101391577,2126408712,2142130689,332159880,1772002583,710076929,1035591329}	\\xbd51cd1fa57d2334982e0c80d6209d3f8daaee7678703add3b87b3fd53be4c23	\\x9b5ea82090e9373a3abdd5693b7135a76c11e3a861886ce3097cc3c0aef184fb
56	90fa91fa-8000-4f43-a33e-06073c2db556	2026-12-21 10:50:41.894294+00	provisioning.state.transitioned	state	system	rehome	Rehome			t-acme	ec01e9b6-1aa4-4291-be3d-2a73cea8ad64				migrating_data	verifying	success			1828		{"kind":"db_provisioning"}	{59508458,64094362,115556491,118720340,121512354,141700785,159324306,172511528,174410012,198095811,199244856,202707596,207058908,215393388,216315125,227052700,232225336,243893470,274017987,280945467,310953322,450266794,572786195,632387585,737973034,782764259,789224164,815206487,912308055,1031702042,1061102156,1078222871,1090741573,1155587926,1183180220,1235173851,1255715647,1263638381,1272426260,1329543426,1346423427,1379190605,1398368417,1407863715,1484357889,1496703908,1560263613,1573832480,1596054500,1700215415,1729497946,1730346051,1893158033,1896286041,1928685503,1947484096,1949117906,1968833174,1969299648,2060377084,2101391577,2126408712,332159880,1772002583,710076929,1035591329}	\\x9b5ea82090e9373a3abdd5693b7135a76c11e3a861886ce3097cc3c0aef184fb	\\x4e0d2b6f04a435dd6b0c5146bb332dc48884a00a10a1f648a14fe89b74e0189e
57	7e91c246-60d0-4203-bb98-762352c2b6d5	2026-12-21 10:50:41.894294+00	provisioning.verification.started	state	system	rehome	Rehome			t-acme	ec01e9b6-1aa4-4291-be3d-2a73cea8ad64						success			0		{"database_id":"db-acme-b5112bf2","move_id":"b5112bf2-23ee-4f7e-b5ad-16abdff4ec19"}	{2249127,59508458,64094362,98778872,118720340,121359407,121512354,199244856,202707596,207058908,215393388,216315125,227052700,232225336,243893470,485259970,572786195,632387585,789224164,815206487,898880846,1031702042,1061102156,1078222871,1090741573,1255715647,1258712463,1263638381,1270416796,1325767744,1398368417,1407863715,1454562826,1501803289,1556342849,1573832480,1596054500,1687044775,1886722913,1893158033,1896801455,1928685503,1968833174,1969299648,2060377084,2083338858,2120675778,2126408712,332159880,1772002583,710076929,1035591329}	\\x4e0d2b6f04a435dd6b0c5146bb332dc48884a00a10a1f648a14fe89b74e0189e	\\x48ae5dc35a17f3ae0e940137bf6839b5c35f6006b608fc39d376d38f746fd57f
58	38d815d8-4e4a-4d07-9ae5-7f0f77f68343	2026-12-21 10:50:41.951765+00	provisioning.verification.completed	state	system	rehome	Rehome			t-acme	ec01e9b6-1aa4-4291-be3d-2a73cea8ad64						success			0		{"move_id":"b5112bf2-23ee-4f7e-b5ad-16abdff4ec19","result":{"checksum":"f1945709b6d243dd5f3dd2330f9c56d040f69b95c8243213f2536e0c56e314e0","discrepancies":0,"level":"checksum","passed":true,"rows":63}}	{59508458,64094362,80986377,118720340,121512354,199244856,202707596,207058908,214705540,215393388,216315125,227052700,232225336,243893470,316113431,358750874,359070517,485259970,572786195,632387585,704136261,777967587,789224164,815206487,845899337,859797287,874325433,898880846,1031702042,1078222871,1090741573,1177745569,1240459945,1255715647,1263638381,1270416796,1333828337,1407863715,1454562826,1498270766,1501803289,1556342849,1566584111,1573832480,1596054500,1633422360,1827087499,1893158033,1896801455,1928685503,1968833174,1969299648,2011766671,2060377084,2083338858,2120675778,2126408712,2142130689,332159880,1772002583,710076929,1035591329}	\\x48ae5dc35a17f3ae0e940137bf6839b5c35f6006b608fc39d376d38f746fd57f	\\x3441e71b01627099ded08913767265975dbb2e1c1bad4d9c814ab42bfa2cbc78
59	0ac16e41-ef0a-4568-b427-8f059e15285b	2026-12-21 10:50:41.951765+00	move.verified	state	system	rehome	Rehome			t-acme	b5112bf2-23ee-4f7e-b5ad-16abdff4ec19						success			0		{"from_mode":"shared","metrics":{"checksum":"f1945709b6d243dd5f3dd2330f9c56d040f69b95c8243213f2536e0c56e314e0","discrepancies":0,"migrated_rows":63,"pause_ms":0,"replayed_rows":0,"total_rows":63,"verified_rows":63},"operation":"upgrade_to_dedicated_db","phase":"verify","strategy":"online","to_mode":"dedicated_db"}	{59508458,118720340,121512354,136280705,199244856,207058908,232225336,248049697,279203188,281657029,316113431,562286517,572786195,632387585,638334882,694888266,696993756,729569098,856792919,859797287,951448684,1031702042,1036878275,1040421458,1078222871,1160566330,1212548249,1223534930,1233105285,1263638381,1298690556,1333828337,1398368417,1404229969,1407863715,1413626794,1501803289,1508039522,1529889750,1700215415,1857926414,1893158033,1941527840,1947531475,1949117906,1968833174,1969299648,2032510459,2036245538,2060377084,2083338858,2088432134,2089691081,2111055402,2126408712,332159880,1772002583,710076929,1035591329}	\\x3441e71b01627099ded08913767265975dbb2e1c1bad4d9c814ab42bfa2cbc78	\\x7c4e993df73547b840eda9ae9d059ae72b300609f10ee4ec3f0602d157cdaa7a
44	59ecad7d-867a-4005-934a-ab67a2a24814	2026-12-21 10:50:40.214919+00	move.started	state	system	rehome	Rehome			t-acme	b5112bf2-23ee-4f7e-b5ad-16abdff4ec19						success			0		{"from_mode":"shared","metrics":{"checksum":"","discrepancies":0,"migrated_rows":0,"pause_ms":0,"replayed_rows":0,"total_rows":63,"verified_rows":0},"operation":"upgrade_to_dedicated_db","phase":"pending","strategy":"online","to_mode":"dedicated_db"}	{2249127,21123134,59508458,98778872,98828423,118720340,121359407,121512354,136280705,207058908,232225336,248049697,260541878,279203188,281657029,316113431,473894328,562286517,572786195,694888266,696993756,729569098,859797287,1036878275,1040421458,1061102156,1078222871,1160566330,1212548249,1223534930,1233105285,1258712463,1263638381,1298690556,1398368417,1407863715,1413626794,1471774558,1501803289,1508039522,1529889750,1687044775,1700215415,1857926414,1893158033,1941527840,1947531475,1968833174,1969299648,1986860505,1997875511,2032510459,2036245538,2060377084,2088432134,2089691081,2126408712,332159880,1772002583,710076929,1035591329}	\\x8bccec73d467ee313060891ae1199bd5a46ddfd915b45ba345d5bb5624052230	\\xea24abcfb9db7dbfdb21391bda057972e6ad6b0f505f502969c153a4d3982aef
45	e3311598-3935-496d-9459-d4de020cfcdf	2026-12-21 10:50:40.214919+00	move.phase_changed	state	system	rehome	Rehome			t-acme	b5112bf2-23ee-4f7e-b5ad-16abdff4ec19				pending	snapshot	success			3576		{"kind":"move"}	{21123134,29466757,59508458,98828423,118720340,121512354,163287734,207058908,232225336,281657029,473894328,572786195,664508053,694888266,770618381,809612045,991205918,1078222871,1093870335,1097228988,1230715093,1263638381,1298690556,1407863715,1471774558,1501803289,1508039522,1640478694,1666977598,1700215415,1774939593,1780130054,1795145742,1893158033,1936436212,1968833174,1969299648,1986860505,2038393413,2060377084,2062425971,2126408712,332159880,1772002583,710076929,1035591329}	\\xea24abcfb9db7dbfdb21391bda057972e6ad6b0f505f502969c153a4d3982aef	\\xa0cca8a637a60db4d91b66805595b29cc162f96e80d23e9c323dba469b0eb739
46	01be3981-9d56-40ef-9edc-cd31c01ee87d	2026-12-21 10:50:41.641997+00	move.phase_changed	state	system	rehome	Rehome			t-acme	b5112bf2-23ee-4f7e-b5ad-16abdff4ec19				snapshot	backfill	success			1483		{"kind":"move"}	{29466757,59508458,118720340,121512354,163287734,207058908,232225336,281657029,360857686,377946111,410318462,572786195,664508053,694888266,770618381,809612045,991205918,1074047540,1078222871,1093870335,1097228988,1230715093,1238868463,1260369937,1263638381,1298690556,1407863715,1501803289,1508039522,1640478694,1666977598,1693375878,1700215415,1780130054,1795145742,1893158033,1936436212,1968833174,1969299648,2038393413,2060377084,2062425971,2126408712,332159880,1772002583,710076929,1035591329}	\\xa0cca8a637a60db4d91b66805595b29cc162f96e80d23e9c323dba469b0eb739	\\x3917a7690948431c66ff4b94d05ec4761280a8581a554e5ea7f2f092e3aefef9
47	b8d78f55-4fa8-4bbb-a827-55700b0ee07e	2026-12-21 10:50:41.833429+00	provisioning.data_migration.progress	progress	system	rehome	Rehome			t-acme	ec01e9b6-1aa4-4291-be3d-2a73cea8ad64						success			0		{"move_id":"b5112bf2-23ee-4f7e-b5ad-16abdff4ec19","progress":{"migrated_rows":1,"total_rows":63},"table":"currency"}	{59508458,64094362,118720340,121512354,155676080,159324306,173812316,202707596,207058908,215393388,216315125,227052700,232225336,243893470,307724622,358924886,458655603,488510854,572786195,577858437,727928979,789224164,815206487,859797287,882294216,912308055,978125411,1078222871,1090741573,1136795227,1155587926,1255715647,1263638381,1303834837,1313156443,1346423427,1407863715,1501803289,1560263613,1565617380,1573832480,1587685794,1596054500,1657036634,1700215415,1783586959,1829539109,1893158033,1928685503,1947484096,1968833174,1969299648,2060377084,2101391577,2126408712,332159880,1772002583,710076929,1035591329}	\\x3917a7690948431c66ff4b94d05ec4761280a8581a554e5ea7f2f092e3aefef9	\\xb39337cabe20e7525d5f714932680522942c3c21432ca75a91247191d2959f89
48	3e0fe56f-7dc5-4c67-a65d-922ee900283f	2026-12-21 10:50:41.833429+00	provisioning.data_migration.progress	progress	system	rehome	Rehome			t-acme	ec01e9b6-1aa4-4291-be3d-2a73cea8ad64						success			0		{"move_id":"b5112bf2-23ee-4f7e-b5ad-16abdff4ec19","progress":{"migrated_rows":2,"total_rows":63},"table":"account"}	{59508458,64094362,96368397,118720340,121512354,159324306,173812316,202707596,207058908,215393388,216315125,227052700,232225336,243893470,332891050,358924886,458655603,488510854,528589678,572786195,727928979,789224164,815206487,859797287,882294216,912308055,978125411,1078222871,1090741573,1155587926,1163243799,1255715647,1263638381,1303834837,1313156443,1346423427,1388521762,1390799319,1407863715,1501803289,1560263613,1565617380,1573832480,1596054500,1609509792,1700215415,1893158033,1928685503,1947484096,1968833174,1969299648,2060377084,2101391577,2126408712,332159880,1772002583,710076929,1035591329}	\\xb39337cabe20e7525d5f714932680522942c3c21432ca75a91247191d2959f89	\\x0b6aee58ad1ec187b57e7c63e117edfb2fe24a230ff9e694fcc725e68a1c91d7
49	012fe6fa-033f-4b86-8501-468ff8ab41da	2026-12-21 10:50:41.833429+00	provisioning.data_migration.progress	progress	system	rehome	Rehome			t-acme	ec01e9b6-1aa4-4291-be3d-2a73cea8ad64						success			0		{"move_id":"b5112bf2-23ee-4f7e-b5ad-16abdff4ec19","progress":{"migrated_rows":22,"total_rows":63},"table":"entry"}	{59508458,64094362,118720340,121512354,159324306,173812316,202707596,207058908,215393388,216315125,227052700,232225336,243893470,358924886,458655603,488510854,568363821,572786195,727928979,789224164,815206487,859797287,882294216,912308055,973616521,978125411,1078222871,1090741573,1155587926,1199560582,1255715647,1263638381,1303834837,1313156443,1346423427,1407863715,1501803289,1560263613,1565617380,1573832480,1596054500,1700215415,1752887420,1875137426,1893158033,1928685503,1947484096,1968833174,1969299648,2060377084,2101391577,2126408712,332159880,1772002583,710076929,1035591329}	\\x0b6aee58ad1ec187b57e7c63e117edfb2fe24a230ff9e694fcc725e68a1c91d7	\\x120251dea8221c5323b71620f3a7bfd05c436240a66be78491429e4b6cd110f4
50	2233d19a-4b10-48a1-89d8-b9ff0091077d	2026-12-21 10:50:41.833429+00	provisioning.data_migration.progress	progress	system	rehome	Rehome			t-acme	ec01e9b6-1aa4-4291-be3d-2a73cea8ad64						success			0		{"move_id":"b5112bf2-23ee-4f7e-b5ad-16abdff4ec19","progress":{"migrated_rows":22,"total_rows":63},"table":"receipt"}	{5052641,36959922,59508458,64094362,76776292,118720340,121512354,159324306,171425890,173812316,202707596,207058908,215393388,216315125,227052700,232225336,243893470,358924886,458655603,488510854,572786195,727928979,789224164,815206487,859797287,882294216,912308055,978125411,1011930637,1078222871,1090741573,1155587926,1255715647,1263638381,1303834837,1313156443,1346423427,1407863715,1501803289,1560263613,1565617380,1573832480,1596054500,1700215415,1816381483,1875137426,1893158033,1928685503,1947484096,1968833174,1969299648,2060377084,2101391577,2126408712,332159880,1772002583,710076929,1035591329}	\\x120251dea8221c5323b71620f3a7bfd05c436240a66be78491429e4b6cd110f4	\\xaece46d1d1715d4bc1d235b2a95fcb92308436366d0af705403bcd96564198bd
51	51689f8a-1e4a-4f02-b249-eaff9d64e24f	2026-12-21 10:50:41.833429+00	provisioning.data_migration.progress	progress	system	rehome	Rehome			t-acme	ec01e9b6-1aa4-4291-be3d-2a73cea8ad64						success			0		{"move_id":"b5112bf2-23ee-4f7e-b5ad-16abdff4ec19","progress":{"migrated_rows":23,"total_rows":63},"table":"tally"}	{59508458,64094362,118720340,121512354,159324306,173812316,202707596,207058908,215393388,216315125,227052700,232225336,243893470,358924886,458655603,488510854,572786195,635180811,727928979,789224164,815206487,859797287,873783199,882294216,912308055,978125411,1078222871,1090741573,1107469720,1155587926,1255715647,1263638381,1303834837,1313156443,1346423427,1358466142,1407863715,1501803289,1560263613,1565617380,1573832480,1596054500,1700215415,1866748617,1893158033,1928685503,1947484096,1968833174,1969299648,2060377084,2101391577,2126408712,332159880,1772002583,710076929,1035591329}	\\xaece46d1d1715d4bc1d235b2a95fcb92308436366d0af705403bcd96564198bd	\\xd06f64cb3351f3dbd49ad01638557821fef6b3092f0590a08257d5c793aa07ed
52	9690973f-8ea0-42a9-ac9d-645ce7d847b8	2026-12-21 10:50:41.833429+00	provisioning.data_migration.progress	progress	system	rehome	Rehome			t-acme	ec01e9b6-1aa4-4291-be3d-2a73cea8ad64						success			0		{"move_id":"b5112bf2-23ee-4f7e-b5ad-16abdff4ec19","progress":{"migrated_rows":63,"total_rows":63},"table":"entry_line"}	{59508458,64094362,118720340,121512354,159324306,173812316,202707596,207058908,215393388,216315125,227052700,232225336,243893470,358924886,458655603,488510854,568363821,572786195,691221075,727928979,789224164,815206487,859549375,859797287,882294216,912308055,973616521,978125411,1078222871,1090741573,1155587926,1255715647,1263638381,1303834837,1313156443,1346423427,1407863715,1501803289,1560263613,1565617380,1573832480,1596054500,1700215415,1752887420,1893158033,1928685503,1947484096,1968833174,1969299648,2060377084,2101391577,2126408712,2143266492,332159880,1772002583,710076929,1035591329}	\\xd06f64cb3351f3dbd49ad01638557821fef6b3092f0590a08257d5c793aa07ed	\\xe4f00903328a2065592899f98e7e47cefa43847f913b7ff37708ab0dde0a4c0a
53	c61df3ac-b59b-48e9-bf8b-5a06390023b5	2026-12-21 10:50:41.833429+00	move.phase_changed	state	system	rehome	Rehome			t-acme	b5112bf2-23ee-4f7e-b5ad-16abdff4ec19				backfill	dual_write	success			197		{"kind":"move"}	{29466757,59508458,118720340,121512354,163287734,207058908,232225336,281657029,377946111,410318462,572786195,694888266,770618381,809612045,867801454,991205918,1074047540,1078222871,1097228988,1238868463,1260369937,1263638381,1298690556,1407863715,1454492212,1501803289,1508039522,1568206899,1640478694,1663638952,1666977598,1693375878,1700215415,1794357055,1893158033,1936436212,1968833174,1969299648,2038393413,2060377084,2086732271,2126408712,332159880,1772002583,710076929,1035591329}	\\xe4f00903328a2065592899f98e7e47cefa43847f913b7ff37708ab0dde0a4c0a	\\x755231205cd3f4929274e029fd63598dcc1189f4ca9115ef6ad3aea6d081b843
60	9037cae5-d139-4d70-9b40-b9139191711d	2026-12-21 10:50:41.973632+00	move.phase_changed	state	system	rehome	Rehome			t-acme	b5112bf2-23ee-4f7e-b5ad-16abdff4ec19				verify	cutover	success			89		{"kind":"move"}	{29466757,59508458,118720340,121512354,163287734,199244856,207058908,232225336,281657029,572786195,632387585,694888266,707049120,770618381,809612045,991205918,1031702042,1078222871,1097228988,1136569032,1225471252,1256232283,1263638381,1298690556,1407863715,1478138402,1501803289,1508039522,1606703777,1640478694,1666977598,1700215415,1893158033,1936436212,1949117906,1968833174,1969299648,2038393413,2060377084,2126408712,332159880,1772002583,710076929,1035591329}	\\x7c4e993df73547b840eda9ae9d059ae72b300609f10ee4ec3f0602d157cdaa7a	\\xb9ee511ea261fc21fea73bb17f78c45e01285507428a6c667a38affb15bce014
61	5654566a-b62e-4bef-be4c-7e2a697254c9	2026-12-21 10:50:41.973632+00	provisioning.state.transitioned	state	system	rehome	Rehome			t-acme	ec01e9b6-1aa4-4291-be3d-2a73cea8ad64				verifying	switching	success			73		{"kind":"db_provisioning"}	{59508458,64094362,115556491,118720340,121512354,141700785,172511528,174410012,198095811,199244856,202707596,207058908,215393388,216315125,227052700,232225336,243893470,280945467,310953322,572786195,632387585,737973034,749613121,782764259,789224164,815206487,890042601,1031702042,1061102156,1078222871,1090741573,1183180220,1195249561,1235173851,1236442521,1255715647,1263638381,1270237432,1272426260,1329543426,1379190605,1398368417,1407863715,1484357889,1573832480,1575731191,1596054500,1700215415,1729497946,1730346051,1821440278,1893158033,1896286041,1928685503,1949117906,1968833174,1969299648,2060377084,2079627556,2126408712,332159880,1772002583,710076929,1035591329}	\\xb9ee511ea261fc21fea73bb17f78c45e01285507428a6c667a38affb15bce014	\\x98e44c56bd7c08fbbb1c564d24a4d37162e9734f8c191d077b21f84eb2f75842
62	0b310461-b3b2-4bf5-818d-66600225663f	2026-12-21 10:50:41.973632+00	provisioning.switching.started	state	system	rehome	Rehome			t-acme	ec01e9b6-1aa4-4291-be3d-2a73cea8ad64						success			0		{"database_id":"db-acme-b5112bf2","move_id":"b5112bf2-23ee-4f7e-b5ad-16abdff4ec19"}	{2249127,59508458,64094362,98778872,118720340,121359407,121512354,202707596,207058908,215393388,216315125,227052700,232225336,243893470,304503803,572786195,749613121,789224164,807552597,815206487,890042601,1061102156,1067503666,1078222871,1090741573,1195249561,1236442521,1255715647,1258712463,1263638381,1270237432,1398368417,1407863715,1501803289,1573832480,1575731191,1596054500,1687044775,1893158033,1928685503,1968833174,1969299648,2060377084,2079627556,2126408712,332159880,1772002583,710076929,1035591329}	\\x98e44c56bd7c08fbbb1c564d24a4d37162e9734f8c191d077b21f84eb2f75842	\\xc6b34a7e1fd815b959f86054656aaeb83c4da823a08b1c2ffe6422591923147e
82	0ef4e129-9a46-4487-9a78-f0529d9ad552	2026-12-21 10:50:48.472305+00	provisioning.migrations.completed	state	system	rehome	Rehome			t-globex	37225127-e2f2-45fe-8e04-6d9542f9192b						success			0		{"count":1,"database_id":"db-globex-c0b2ad4c"}	{64094362,113955719,118720340,121512354,202707596,207058908,215393388,216315125,219970202,227052700,232225336,307724622,321405713,358750874,359070517,458655603,572786195,815206487,826108077,845899337,874325433,912308055,996078375,1009944283,1026096471,1090741573,1123894148,1155587926,1177745569,1222749225,1240459945,1255715647,1263638381,1303834837,1381501203,1398368417,1447161473,1560263613,1566584111,1573832480,1596054500,1893158033,1896933689,1928685503,1947484096,1968833174,1969299648,2060377084,2101391577,2142130689,2146550528,332159880,1772002583,710076929,1035591329}	\\x86d30210ff3c595742b96c45557075c98725ef99f65ff60472e26dcf6420d899	\\xd9a2c83226a2f1fe38293d4a8e89710e1d952f58afe8ad0cd68b5fc7f4deb105
63	ffeca797-46aa-4961-97b1-c4c5136a870b	2026-12-21 10:50:43.746963+00	move.cutover	state	system	rehome	Rehome			t-acme	b5112bf2-23ee-4f7e-b5ad-16abdff4ec19				shared	dedicated_db	success			0	Acme lives in tenant_acme_b5112bf2 now; its writes waited 54.3 ms	{"cutover_version":1,"from_mode":"shared","metrics":{"checksum":"f1945709b6d243dd5f3dd2330f9c56d040f69b95c8243213f2536e0c56e314e0","discrepancies":0,"migrated_rows":63,"pause_ms":54.279,"replayed_rows":0,"total_rows":63,"verified_rows":63},"operation":"upgrade_to_dedicated_db","phase":"cutover","store":"db-acme-b5112bf2","strategy":"online","to_mode":"dedicated_db"}	{35721578,59508458,62893320,110525054,118720340,121512354,136280705,207058908,232225336,248049697,279203188,281657029,307724622,316113431,324502241,332891050,391612717,557691671,562286517,572786195,622163884,666466084,694888266,696993756,707049120,729569098,823637711,859797287,867801454,988948745,1036878275,1040421458,1078222871,1107921526,1125793258,1152148670,1160566330,1163974620,1171591440,1212548249,1214726799,1223534930,1225471252,1233105285,1256232283,1263638381,1298690556,1333828337,1390546024,1398368417,1407863715,1413626794,1474191224,1478138402,1501803289,1508039522,1529889750,1606703777,1641860496,1663638952,1700215415,1765022846,1794357055,1807460534,1809269938,1857926414,1893158033,1941527840,1947531475,1968833174,1969299648,2029130043,2032510459,2036245538,2060377084,2064299530,2088432134,2089691081,2093965047,2125913106,2126408712,332159880,1772002583,710076929,1035591329}	\\xc6b34a7e1fd815b959f86054656aaeb83c4da823a08b1c2ffe6422591923147e	\\xfa72ec174db3b50bd972e78cf9bbb4c88a41efd926aaa88ae1d55974baa5d299
64	92068cb5-c49a-4cab-bcf8-05f6372a9af0	2026-12-21 10:50:43.746963+00	tenant.cutover	state	system	rehome	Rehome			t-acme	b5112bf2-23ee-4f7e-b5ad-16abdff4ec19				shared	dedicated_db	success			0	Acme lives in tenant_acme_b5112bf2 now; its writes waited 54.3 ms	{"cutover_version":1,"from_mode":"shared","metrics":{"checksum":"f1945709b6d243dd5f3dd2330f9c56d040f69b95c8243213f2536e0c56e314e0","discrepancies":0,"migrated_rows":63,"pause_ms":54.279,"replayed_rows":0,"total_rows":63,"verified_rows":63},"operation":"upgrade_to_dedicated_db","phase":"cutover","store":"db-acme-b5112bf2","strategy":"online","to_mode":"dedicated_db"}	{35721578,59508458,62893320,118720340,121512354,136280705,207058908,232225336,248049697,279203188,281657029,307724622,316113431,324502241,332818062,332891050,391612717,557691671,562286517,572786195,622163884,696993756,707049120,729569098,823637711,859797287,867801454,988948745,1036878275,1040421458,1048650586,1078222871,1107921526,1125793258,1152148670,1160566330,1163974620,1171591440,1212548249,1214726799,1223534930,1225471252,1233105285,1256232283,1263638381,1333828337,1390546024,1398368417,1407863715,1413626794,1474191224,1478138402,1501803289,1529889750,1606703777,1632234226,1641860496,1663638952,1700215415,1765022846,1794357055,1807460534,1809269938,1857926414,1893158033,1941527840,1947531475,1968833174,1969299648,2029130043,2032510459,2036245538,2060377084,2064299530,2088432134,2089691081,2093965047,2125913106,2126408712,332159880,1772002583,710076929,1035591329}	\\xfa72ec174db3b50bd972e78cf9bbb4c88a41efd926aaa88ae1d55974baa5d299	\\x320a8adc3cd661ed9933a23d7aaf912a9c04dbe7eb19b8501f35bb8c5e21ad34
65	c43fc442-12aa-42c6-b5cb-7bccd93b5ac2	2026-12-21 10:50:43.746963+00	move.phase_changed	state	system	rehome	Rehome			t-acme	b5112bf2-23ee-4f7e-b5ad-16abdff4ec19				cutover	cleanup	success			1745		{"kind":"move"}	{29466757,59508458,118720340,121512354,163287734,207058908,232225336,281657029,572786195,694888266,707049120,770618381,809612045,991205918,1078222871,1097228988,1113368754,1225471252,1256232283,1263638381,1298690556,1407863715,1478138402,1501803289,1508039522,1601053789,1606703777,1640478694,1666977598,1700215415,1893158033,1902210038,1936436212,1968833174,1969299648,1977256648,2005448857,2038393413,2060377084,2094877023,2126408712,332159880,1772002583,710076929,1035591329}	\\x320a8adc3cd661ed9933a23d7aaf912a9c04dbe7eb19b8501f35bb8c5e21ad34	\\x245042cad510d3b3ed1c1ac73b4047a22f650c3fa12645b7437d2f669cfd2549
66	b0926111-c329-43c7-9db1-577ee04ce6e7	2026-12-21 10:50:43.746963+00	provisioning.state.transitioned	state	system	rehome	Rehome			t-acme	ec01e9b6-1aa4-4291-be3d-2a73cea8ad64				switching	ready	success			1764		{"kind":"db_provisioning"}	{59508458,59998673,64094362,79001890,115556491,118720340,121512354,128821818,141700785,172511528,174410012,198095811,202707596,207058908,215393388,216315125,227052700,232225336,243893470,280945467,310953322,572786195,655362549,737973034,749613121,782764259,789224164,815206487,890042601,1061102156,1078222871,1090741573,1183180220,1195249561,1236442521,1255715647,1263638381,1270237432,1272426260,1329543426,1398368417,1407863715,1484357889,1573832480,1575731191,1596054500,1700215415,1730346051,1893158033,1896286041,1928685503,1968833174,1969299648,2060377084,2079627556,2126408712,332159880,1772002583,710076929,1035591329}	\\x245042cad510d3b3ed1c1ac73b4047a22f650c3fa12645b7437d2f669cfd2549	\\xb38ff70bfadb60a20940a31015237af277e048f7d15dc5e8c4e9744fea4e50cc
67	c571c09c-0fcd-4534-bb4e-7b998647879d	2026-12-21 10:50:43.746963+00	provisioning.switching.completed	state	system	rehome	Rehome			t-acme	ec01e9b6-1aa4-4291-be3d-2a73cea8ad64						success			0		{"database_id":"db-acme-b5112bf2","move_id":"b5112bf2-23ee-4f7e-b5ad-16abdff4ec19"}	{59508458,64094362,118720340,121512354,202707596,207058908,215393388,216315125,227052700,232225336,243893470,304503803,358750874,359070517,572786195,749613121,789224164,815206487,845899337,874325433,890042601,1078222871,1090741573,1177745569,1195249561,1236442521,1240459945,1255715647,1263638381,1270237432,1289899189,1398368417,1407863715,1411170248,1501803289,1566584111,1573832480,1575731191,1596054500,1893158033,1928685503,1968833174,1969299648,2060377084,2079627556,2126408712,2142130689,332159880,1772002583,710076929,1035591329}	\\xb38ff70bfadb60a20940a31015237af277e048f7d15dc5e8c4e9744fea4e50cc	\\x62a169a235aee6e8b8eafe0009705ebff63ca575debb00e05432f178f5bed51f
68	fcb71433-f3b9-423b-b15a-9ea70a306ece	2026-12-21 10:50:43.746963+00	provisioning.db.ready	state	system	rehome	Rehome			t-acme	ec01e9b6-1aa4-4291-be3d-2a73cea8ad64						success			0		{"database_id":"db-acme-b5112bf2","move_id":"b5112bf2-23ee-4f7e-b5ad-16abdff4ec19"}	{59508458,59998673,64094362,79001890,118720340,121512354,128821818,202707596,207058908,215393388,216315125,227052700,232225336,243893470,499823602,572786195,585959144,789224164,815206487,845667840,1078222871,1090741573,1255715647,1263638381,1398368417,1407863715,1501803289,1573832480,1596054500,1842418385,1893158033,1928685503,1968833174,1969299648,2060377084,2126408712,332159880,1772002583,710076929,1035591329}	\\x62a169a235aee6e8b8eafe0009705ebff63ca575debb00e05432f178f5bed51f	\\xabfa094b9d11a76015530a3684d5ee797975bfe0eefad15c325f60e9e04aac52
70	029eb235-4d46-444f-843e-6b8867c5ef9a	2026-12-21 10:50:43.900197+00	move.completed	state	system	rehome	Rehome			t-acme	b5112bf2-23ee-4f7e-b5ad-16abdff4ec19						success			7051	Acme is in mode dedicated_db	{"from_mode":"shared","metrics":{"checksum":"f1945709b6d243dd5f3dd2330f9c56d040f69b95c8243213f2536e0c56e314e0","discrepancies":0,"migrated_rows":63,"pause_ms":54.279,"replayed_rows":0,"total_rows":63,"verified_rows":63},"operation":"upgrade_to_dedicated_db","phase":"done","strategy":"online","to_mode":"dedicated_db"}	{59508458,118720340,121512354,136280705,207058908,232225336,248049697,279203188,281657029,316113431,326965065,358750874,359070517,562286517,572786195,666963014,694888266,696993756,729569098,817850232,845899337,859797287,874325433,1036878275,1040421458,1078222871,1107921526,1160566330,1177745569,1212548249,1214726799,1223534930,1233105285,1240459945,1263638381,1298690556,1323781322,1333828337,1359837449,1398368417,1407863715,1413626794,1416133889,1501803289,1508039522,1529889750,1531815879,1566584111,1700215415,1807460534,1857926414,1893158033,1941527840,1947531475,1968833174,1969299648,2032510459,2036245538,2060377084,2088432134,2089691081,2126408712,2142130689,332159880,1772002583,710076929,1035591329}	\\xb955116c25cb441d40618622f5b1f95fcbfd1981275b4904b6be8648b91c230b	\\x423df32b2726361b3402c6d09f3296400e05a1012a0fef6cd79a95924999c9a7
71	50f5c125-8409-4189-958f-0e2127521c36	2026-12-21 10:50:45.389336+00	move.requested	state	user	4a20727b-5309-56cf-8145-1e1c24fd2cc5	admin			t-globex	c0b2ad4c-7465-44dd-875e-af9f27c8fe6a					pending	success			0	Asked to upgrade to dedicated db: For the fixture	{"from_mode":"shared","metrics":{"checksum":"","discrepancies":0,"migrated_rows":0,"pause_ms":0,"replayed_rows":0,"total_rows":63,"verified_rows":0},"operation":"upgrade_to_dedicated_db","phase":"pending","reason":"For the fixture","retry_of":null,"source_store":"default","strategy":"online","target_store":"db-globex-c0b2ad4c","to_mode":"dedicated_db"}	{21123134,98828423,113955719,136280705,203502521,207058908,219970202,232225336,248049697,279203188,316113431,320838138,321405713,400001526,473894328,562286517,600056986,675551305,686165457,694888266,696993756,706741226,707708057,729569098,796674137,859797287,872301761,873172961,991102344,992521849,1009944283,1036878275,1040421458,1040942332,1050713294,1098912187,1160566330,1182620521,1186165201,1195770630,1212548249,1222749225,1223534930,1233105285,1263510279,1298690556,1381501203,1398368417,1413626794,1417113007,1424649619,1447161473,1471774558,1508039522,1529889750,1546421603,1665078945,1700215415,1773604555,1857926414,1862789798,1862952138,1863705807,1892002969,1893158033,1909631177,1914831794,1941527840,1947531475,1968833174,1986860505,2032510459,2036245538,2073261369,2088432134,2089691081,2125842295,332159880,1772002583,710076929,1035591329}	\\x423df32b2726361b3402c6d09f3296400e05a1012a0fef6cd79a95924999c9a7	\\x53988b0e53e535d6244146ecb1be4023ff77514c9eccb443c305e6c348f5d5a6
72	eed78717-5a87-4aad-8f86-4b13562aa39b	2026-12-21 10:50:45.389336+00	approval.waived	state	user	4a20727b-5309-56cf-8145-1e1c24fd2cc5	admin			t-globex	c0b2ad4c-7465-44dd-875e-af9f27c8fe6a				pending	approved	success			16	No approval is needed under policy none (upgrade to dedicated db of Globex)	{"approval_id":"e409b9be-19d0-4c53-b833-819081b9dc6a","operation":"upgrade_to_dedicated_db","plan_hash":"1caedcc89fc472ded092cd9e40a53471d864d44940212833dae77ca64a1572bb","policy":"none","reason":"For the fixture","requester":"admin"}	{21123134,92863758,98828423,110890429,113955719,136280705,187887746,205725004,207058908,219970202,232225336,240614146,248049697,249002955,264934483,279203188,302226317,321405713,422766374,456011382,473894328,550239013,600832637,729569098,791379048,796674137,811766755,857340044,872301761,873172961,991102344,992521849,1009944283,1036878275,1040421458,1040942332,1046944587,1050713294,1098912187,1186165201,1212548249,1222749225,1223534930,1263510279,1269263706,1323781322,1381501203,1398368417,1424649619,1447161473,1455090998,1471213387,1471774558,1491483965,1550132084,1581431497,1658638115,1700215415,1764136575,1857926414,1862952138,1889655415,1893158033,1914831794,1915310343,1923210653,1938481725,1941527840,1947828013,1951302998,1968833174,1986860505,2032510459,2036245538,2054885623,2064299530,2066049179,2087851710,2089691081,2125842295,2145786317,332159880,1772002583,710076929,1035591329}	\\x53988b0e53e535d6244146ecb1be4023ff77514c9eccb443c305e6c348f5d5a6	\\x3b89f46bdbf79a49880cc18e194706d2ad27b00ec1f0df8d64d819b87b126e16
73	59eb9cf1-735d-44b8-bb2b-b2122968f048	2026-12-21 10:50:45.389336+00	move.approved	state	user	4a20727b-5309-56cf-8145-1e1c24fd2cc5	admin			t-globex	c0b2ad4c-7465-44dd-875e-af9f27c8fe6a						success			0	No approval is needed under policy none	{"approvers":null,"from_mode":"shared","metrics":{"checksum":"","discrepancies":0,"migrated_rows":0,"pause_ms":0,"replayed_rows":0,"total_rows":63,"verified_rows":0},"operation":"upgrade_to_dedicated_db","phase":"pending","strategy":"online","to_mode":"dedicated_db"}	{21123134,92863758,98828423,110890429,113955719,136280705,187887746,205725004,207058908,219970202,232225336,248049697,264934483,279203188,302226317,316113431,321405713,422766374,456011382,473894328,562286517,600832637,694888266,696993756,729569098,859797287,872301761,992521849,1009944283,1036878275,1040421458,1098912187,1099517524,1160566330,1212548249,1222749225,1223534930,1233105285,1263510279,1269263706,1298690556,1323781322,1381501203,1398368417,1413626794,1424649619,1447161473,1455090998,1471213387,1471774558,1491483965,1508039522,1529889750,1700215415,1764136575,1857926414,1862952138,1865063525,1889655415,1893158033,1915310343,1923210653,1938481725,1941527840,1947531475,1947828013,1951302998,1968833174,1986860505,2032510459,2036245538,2087851710,2088432134,2089691081,2115267676,2125842295,2145786317,332159880,1772002583,710076929,1035591329}	\\x3b89f46bdbf79a49880cc18e194706d2ad27b00ec1f0df8d64d819b87b126e16	\\xdaacc1ad8a9c63055a6f158e34202cd8072680422eff500efe048f40e3132f49
74	a20a5979-4b6f-498e-8589-970d51ffd6ca	2026-12-21 10:50:45.61698+00	provisioning.state.transitioned	state	system	rehome	Rehome			t-globex	37225127-e2f2-45fe-8e04-6d9542f9192b				requested	allocating_db	success			15		{"kind":"db_provisioning"}	{64094362,77641304,113955719,115556491,118720340,121512354,141700785,172511528,174410012,198095811,202707596,203502521,207058908,215393388,216315125,219970202,227052700,232225336,280945467,310953322,320838138,321405713,572786195,600056986,611247033,627917919,707708057,737973034,782764259,808134506,815206487,826108077,838805323,996078375,1061102156,1090741573,1183180220,1208365120,1222749225,1255715647,1263638381,1272426260,1329543426,1381501203,1398368417,1430144466,1447161473,1484357889,1573832480,1596054500,1665078945,1700215415,1730346051,1737504503,1848371618,1892002969,1893158033,1896286041,1928685503,1968833174,1969299648,2060377084,2073261369,332159880,1772002583,710076929,1035591329}	\\xdaacc1ad8a9c63055a6f158e34202cd8072680422eff500efe048f40e3132f49	\\x955b535836339b9aca619bbe53e8a16f394b299259c0cf70b1f2f09ab907de04
75	b9a7748a-6c5f-4e6d-ab02-9717650d96bf	2026-12-21 10:50:45.61698+00	provisioning.db.requested	state	system	rehome	Rehome			t-globex	37225127-e2f2-45fe-8e04-6d9542f9192b						success			0		{"database_id":"db-globex-c0b2ad4c","move_id":"c0b2ad4c-7465-44dd-875e-af9f27c8fe6a","request":{}}	{64094362,113955719,118720340,121512354,202707596,203502521,207058908,215393388,216315125,219970202,227052700,232225336,320838138,321405713,572786195,585959144,600056986,675551305,707708057,815206487,826108077,996078375,1009944283,1063489531,1090741573,1222749225,1255715647,1263638381,1381501203,1398368417,1447161473,1573832480,1596054500,1665078945,1892002969,1893158033,1928685503,1968833174,1969299648,2048145108,2060377084,2073261369,332159880,1772002583,710076929,1035591329}	\\x955b535836339b9aca619bbe53e8a16f394b299259c0cf70b1f2f09ab907de04	\\x1ec12b42e90cabece06761f37409d94da8b3ca9f75971765cee147e490fc2fa5
76	13156031-e00e-474a-b167-49ee7c9c65c3	2026-12-21 10:50:45.61698+00	provisioning.db.allocating	state	system	rehome	Rehome			t-globex	37225127-e2f2-45fe-8e04-6d9542f9192b						success			0		{"database_id":"db-globex-c0b2ad4c","move_id":"c0b2ad4c-7465-44dd-875e-af9f27c8fe6a","request":{}}	{64094362,77641304,113955719,118720340,121512354,202707596,207058908,215393388,216315125,219970202,227052700,232225336,321405713,572786195,585959144,611247033,808134506,815206487,826108077,838805323,996078375,1009944283,1090741573,1208365120,1222749225,1255715647,1263638381,1318195753,1381501203,1398368417,1430144466,1447161473,1573832480,1596054500,1737504503,1774104696,1810650538,1848371618,1893158033,1928685503,1968833174,1969299648,2060377084,332159880,1772002583,710076929,1035591329}	\\x1ec12b42e90cabece06761f37409d94da8b3ca9f75971765cee147e490fc2fa5	\\x6e963b9f4f1e5ef6eb76dd4ecc31edf25b2fbf994871eb949dd1134f75e375b7
77	c01c9186-58fc-4071-a8eb-f60054c138ae	2026-12-21 10:50:46.707523+00	provisioning.resource.created	resource	system	rehome	Rehome			t-globex	37225127-e2f2-45fe-8e04-6d9542f9192b	database	db-globex-c0b2ad4c	created			success			0		{}	{64094362,113955719,118720340,121512354,160116437,161833546,202707596,207058908,215393388,216315125,219970202,227052700,232225336,321405713,354665966,388255009,572786195,584711122,600865309,815206487,826108077,996078375,1009944283,1076332121,1090741573,1222749225,1255715647,1256430442,1259483477,1263638381,1381501203,1398368417,1447161473,1463527599,1573832480,1596054500,1714106069,1773706042,1864912629,1893158033,1911190093,1928685503,1968833174,1969299648,2060377084,2090038988,332159880,1772002583,710076929,1035591329}	\\x6e963b9f4f1e5ef6eb76dd4ecc31edf25b2fbf994871eb949dd1134f75e375b7	\\x45a6d600a551397b46cbac72b779d63e2a226b8a76b65e7fcf53935517a67060
78	ffeb3ab9-9669-48d5-8913-8f6fde5b5e3e	2026-12-21 10:50:46.712996+00	provisioning.db.allocated	state	system	rehome	Rehome			t-globex	37225127-e2f2-45fe-8e04-6d9542f9192b						success			0		{"database":"tenant_globex_c0b2ad4c","database_id":"db-globex-c0b2ad4c","server":"shared"}	{64094362,77641304,113955719,118720340,121512354,202707596,207058908,215393388,216315125,219970202,227052700,232225336,282558193,316113431,321405713,332891050,473605665,572786195,585959144,611247033,696993756,707114469,808134506,815206487,826108077,838805323,988948745,996078375,1009944283,1090741573,1125793258,1157738073,1222749225,1255715647,1263638381,1264419692,1381501203,1398368417,1413626794,1447161473,1480919167,1529889750,1573832480,1596054500,1700215415,1703949265,1800881129,1809269938,1848371618,1893158033,1928685503,1968833174,1969299648,2060377084,2088432134,2093965047,2125913106,332159880,1772002583,710076929,1035591329}	\\x45a6d600a551397b46cbac72b779d63e2a226b8a76b65e7fcf53935517a67060	\\x7062c1ebf18144bcfae38234d92afcf9b990bec381456c6515dd661762cf76fb
79	e78b0e4c-0971-4218-93ed-8b1cfce53295	2026-12-21 10:50:46.723596+00	provisioning.state.transitioned	state	system	rehome	Rehome			t-globex	37225127-e2f2-45fe-8e04-6d9542f9192b				allocating_db	running_migrations	success			1105		{"kind":"db_provisioning"}	{64094362,77641304,113955719,115556491,118720340,121512354,141700785,172511528,174410012,198095811,202707596,207058908,215393388,216315125,219970202,227052700,232225336,245502479,280945467,310953322,321405713,353966950,458655603,534711638,572786195,611247033,737973034,782764259,808134506,815206487,826108077,838805323,912308055,996078375,1061102156,1090741573,1101180657,1123894148,1155587926,1183180220,1208365120,1222749225,1255715647,1263638381,1272426260,1303834837,1329543426,1381501203,1398368417,1430144466,1447161473,1484357889,1560263613,1573832480,1596054500,1700215415,1730346051,1737504503,1845633842,1848371618,1893158033,1896286041,1928685503,1947484096,1968833174,1969299648,2046815013,2060377084,2101391577,332159880,1772002583,710076929,1035591329}	\\x7062c1ebf18144bcfae38234d92afcf9b990bec381456c6515dd661762cf76fb	\\x2074c20981fc992da9f197e3a9e18218e60bb7623b9fa5d47c18ca65687b7636
80	102db3f8-a3cc-4c0c-9306-ed34822c3828	2026-12-21 10:50:46.723596+00	provisioning.migrations.started	state	system	rehome	Rehome			t-globex	37225127-e2f2-45fe-8e04-6d9542f9192b						success			0		{"database_id":"db-globex-c0b2ad4c","move_id":"c0b2ad4c-7465-44dd-875e-af9f27c8fe6a"}	{2249127,64094362,98778872,113955719,118720340,121359407,121512354,202707596,207058908,215393388,216315125,219970202,227052700,232225336,321405713,458655603,572786195,674351399,815206487,825897130,826108077,912308055,996078375,1009944283,1061102156,1090741573,1123894148,1155587926,1222749225,1255715647,1258712463,1263638381,1303834837,1381501203,1398368417,1447161473,1560263613,1573832480,1596054500,1687044775,1893158033,1896933689,1928685503,1947484096,1968833174,1969299648,2060377084,2101391577,332159880,1772002583,710076929,1035591329}	\\x2074c20981fc992da9f197e3a9e18218e60bb7623b9fa5d47c18ca65687b7636	\\x92f0c0d57a2d535620e676688e87140ef1098c2ee2405937322ec9c938270679
83	725ead9a-fa74-4cac-a45e-409528da7f33	2026-12-21 10:50:48.477711+00	provisioning.state.transitioned	state	system	rehome	Rehome			t-globex	37225127-e2f2-45fe-8e04-6d9542f9192b				running_migrations	migrating_data	success			1755		{"kind":"db_provisioning"}	{64094362,113955719,115556491,118720340,121512354,141700785,159324306,172511528,174410012,198095811,202707596,207058908,215393388,216315125,219970202,227052700,232225336,245502479,280945467,310953322,321405713,353966950,450266794,458655603,534711638,572786195,737973034,782764259,815206487,826108077,912308055,996078375,1061102156,1090741573,1101180657,1123894148,1155587926,1183180220,1222749225,1255715647,1263638381,1272426260,1303834837,1329543426,1346423427,1381501203,1398368417,1447161473,1484357889,1496703908,1560263613,1573832480,1596054500,1700215415,1730346051,1893158033,1896286041,1928685503,1947484096,1968833174,1969299648,2046815013,2060377084,2072172884,2101391577,332159880,1772002583,710076929,1035591329}	\\xd9a2c83226a2f1fe38293d4a8e89710e1d952f58afe8ad0cd68b5fc7f4deb105	\\x58211defe0284ec12c0f4ddf7ce814aa84e1f06d622552a69c711ce0a026da19
84	b279ce9a-29ef-4d2e-af30-7c8c2b9de6c6	2026-12-21 10:50:48.477711+00	provisioning.data_migration.started	state	system	rehome	Rehome			t-globex	37225127-e2f2-45fe-8e04-6d9542f9192b						success			0		{"database_id":"db-globex-c0b2ad4c","move_id":"c0b2ad4c-7465-44dd-875e-af9f27c8fe6a"}	{2249127,64094362,95302783,98778872,113955719,118720340,121359407,121512354,159324306,202707596,207058908,215393388,216315125,219970202,227052700,232225336,321405713,458655603,572786195,815206487,826108077,862720251,912308055,996078375,1009944283,1061102156,1090741573,1155587926,1222749225,1255715647,1258712463,1263638381,1303834837,1346423427,1381501203,1398368417,1447161473,1560263613,1565617380,1573832480,1596054500,1687044775,1700215415,1893158033,1928685503,1947484096,1968833174,1969299648,2060377084,2101391577,332159880,1772002583,710076929,1035591329}	\\x58211defe0284ec12c0f4ddf7ce814aa84e1f06d622552a69c711ce0a026da19	\\x6b747796efccb691c967a5ad67a3534c8baef3c6e20a98db1b9b49269f233c79
99	38e4e498-18f6-4b3f-b8f5-a2d0e21f84c2	2026-12-21 10:50:50.278656+00	user.created	resource	system	rehome	Rehome				\N	user	d0fbfee9-01df-44e4-ad75-463d3cc2e568	created			success			0	Added the user admin+app as admin, app.	{"name":"admin+app","roles":["admin","app"],"sso":false}	{19535742,37080314,118720340,121512354,215447717,232225336,257391765,274867770,354665966,371145387,572786195,600865309,692649937,992521849,1050713294,1127309217,1259483477,1263638381,1300354745,1308768331,1457362310,1463527599,1513714994,1862952138,1864912629,1911190093,1951302998,1968833174,1969299648,2060377084,2125842295,332159880,1772002583,710076929,1035591329}	\\xb04053eb4b6126be25cb832b9c8f992a052109304dbb2b8d53a607ee958a105b	\\xa38368c8c93d209996064ed8164060b873ed061bff9a14b043b1d322ea12f6ce
100	59a82577-c120-421b-981f-930dc96e3ab9	2026-12-21 10:50:50.295762+00	token.created	resource	system	rehome	Rehome				\N	token	ebf84d0d-6e4b-4a02-ac87-606b47cf0912	created			success			0	Created the API token test of admin+app.	{"expires_at":null,"name":"test","user":"admin+app"}	{13539587,117377062,118720340,121512354,232225336,257391765,354665966,518209241,572786195,600865309,899295401,899788270,992521849,1033397414,1050713294,1233432916,1259483477,1263638381,1463527599,1550132084,1727099534,1835201057,1862952138,1864912629,1911190093,1951302998,1965940786,1968833174,1969299648,2060377084,2125842295,332159880,1772002583,710076929,1035591329}	\\xa38368c8c93d209996064ed8164060b873ed061bff9a14b043b1d322ea12f6ce	\\x2e1ae7ffca6ba5dde9a41ce7467d9a32b25817dded84d945dbfa7d1fc1494096
85	779fd523-d48f-4baf-9f5f-1ec285c1af19	2026-12-21 10:50:48.567132+00	move.started	state	system	rehome	Rehome			t-globex	c0b2ad4c-7465-44dd-875e-af9f27c8fe6a						success			0		{"from_mode":"shared","metrics":{"checksum":"","discrepancies":0,"migrated_rows":0,"pause_ms":0,"replayed_rows":0,"total_rows":63,"verified_rows":0},"operation":"upgrade_to_dedicated_db","phase":"pending","strategy":"online","to_mode":"dedicated_db"}	{2249127,21123134,98778872,98828423,113955719,118720340,121359407,121512354,136280705,207058908,219970202,232225336,248049697,279203188,316113431,321405713,473894328,562286517,572786195,694888266,696993756,729569098,850024696,859797287,1009944283,1036878275,1040421458,1061102156,1098912187,1160566330,1212548249,1222749225,1223534930,1233105285,1258712463,1263638381,1298690556,1381501203,1398368417,1413626794,1447161473,1471774558,1508039522,1529889750,1687044775,1700215415,1857926414,1893158033,1941527840,1947531475,1968833174,1969299648,1986860505,1997875511,2032510459,2036245538,2060377084,2088432134,2089691081,332159880,1772002583,710076929,1035591329}	\\x6b747796efccb691c967a5ad67a3534c8baef3c6e20a98db1b9b49269f233c79	\\x9b0cf3ab7d75e8cbc453181bbd7bff8ceff643c2fcda9aff7352401ca39e54c6
86	578f31ed-c04b-451a-904a-1dfc9c20dd92	2026-12-21 10:50:48.567132+00	move.phase_changed	state	system	rehome	Rehome			t-globex	c0b2ad4c-7465-44dd-875e-af9f27c8fe6a				pending	snapshot	success			3313		{"kind":"move"}	{21123134,29466757,98828423,113955719,118720340,121512354,163287734,207058908,219970202,232225336,321405713,473894328,572786195,664508053,694888266,770618381,809612045,991205918,1009944283,1093870335,1097228988,1098912187,1222749225,1230715093,1263638381,1298690556,1381501203,1447161473,1471774558,1508039522,1640478694,1666977598,1700215415,1780130054,1795145742,1893158033,1936436212,1968833174,1969299648,1973213121,1986860505,2038393413,2060377084,2062425971,332159880,1772002583,710076929,1035591329}	\\x9b0cf3ab7d75e8cbc453181bbd7bff8ceff643c2fcda9aff7352401ca39e54c6	\\x429147c7ddbe15cdf0bbee494887945cf4f9936d7db688db8450eac3e3568af0
87	4654c746-9f73-48db-96da-3d2b91928261	2026-12-21 10:50:49.358227+00	move.phase_changed	state	system	rehome	Rehome			t-globex	c0b2ad4c-7465-44dd-875e-af9f27c8fe6a				snapshot	backfill	success			794		{"kind":"move"}	{29466757,113955719,118720340,121512354,163287734,207058908,219970202,232225336,321405713,377946111,410318462,572786195,664508053,694888266,770618381,809612045,991205918,1009944283,1074047540,1093870335,1097228988,1098912187,1222749225,1230715093,1238868463,1260369937,1263638381,1298690556,1381501203,1447161473,1508039522,1640478694,1666977598,1693375878,1700215415,1780130054,1795145742,1893158033,1904198783,1936436212,1968833174,1969299648,2038393413,2060377084,2062425971,332159880,1772002583,710076929,1035591329}	\\x429147c7ddbe15cdf0bbee494887945cf4f9936d7db688db8450eac3e3568af0	\\xac7a5a775c8e1b917fcfb6fa1c2e6d7998f0446070316fb6b629daab5269fb79
88	7c3a3797-c202-433a-b5e4-fb9e428128bd	2026-12-21 10:50:49.494197+00	provisioning.data_migration.progress	progress	system	rehome	Rehome			t-globex	37225127-e2f2-45fe-8e04-6d9542f9192b						success			0		{"move_id":"c0b2ad4c-7465-44dd-875e-af9f27c8fe6a","progress":{"migrated_rows":1,"total_rows":63},"table":"currency"}	{64094362,113955719,118720340,121512354,155676080,159324306,173812316,202707596,207058908,215393388,216315125,219970202,227052700,232225336,307724622,321405713,358924886,458655603,488510854,572786195,577858437,727928979,815206487,826108077,859797287,882294216,912308055,978125411,996078375,1009944283,1090741573,1136795227,1155587926,1222749225,1255715647,1263638381,1303834837,1313156443,1346423427,1381501203,1447161473,1560263613,1565617380,1573832480,1587685794,1596054500,1657036634,1700215415,1714010730,1829539109,1893158033,1928685503,1947484096,1968833174,1969299648,2060377084,2101391577,332159880,1772002583,710076929,1035591329}	\\xac7a5a775c8e1b917fcfb6fa1c2e6d7998f0446070316fb6b629daab5269fb79	\\x862e73b967920be3156699509d70f3b6afd1e85de9d77ef8fb720b38c88fff17
89	a8bb2de3-35ac-4c47-bf2b-57c4bac852ca	2026-12-21 10:50:49.494197+00	provisioning.data_migration.progress	progress	system	rehome	Rehome			t-globex	37225127-e2f2-45fe-8e04-6d9542f9192b						success			0		{"move_id":"c0b2ad4c-7465-44dd-875e-af9f27c8fe6a","progress":{"migrated_rows":2,"total_rows":63},"table":"account"}	{64094362,96368397,113955719,118720340,121512354,159324306,173812316,202707596,207058908,215393388,216315125,219970202,227052700,232225336,321405713,332891050,358924886,458655603,488510854,528589678,572786195,727928979,815206487,826108077,859797287,882294216,912308055,978125411,996078375,1009944283,1090741573,1107558891,1155587926,1163243799,1222749225,1255715647,1263638381,1303834837,1313156443,1346423427,1381501203,1390799319,1447161473,1560263613,1565617380,1573832480,1596054500,1609509792,1700215415,1893158033,1928685503,1947484096,1968833174,1969299648,2060377084,2101391577,332159880,1772002583,710076929,1035591329}	\\x862e73b967920be3156699509d70f3b6afd1e85de9d77ef8fb720b38c88fff17	\\x9b6eef4cb1403bc67e2068d091dcb202e2be67af0555f48f2bcd46a37448c323
90	b6512364-66f9-4376-8d7c-4b922d6e1796	2026-12-21 10:50:49.494197+00	provisioning.data_migration.progress	progress	system	rehome	Rehome			t-globex	37225127-e2f2-45fe-8e04-6d9542f9192b						success			0		{"move_id":"c0b2ad4c-7465-44dd-875e-af9f27c8fe6a","progress":{"migrated_rows":22,"total_rows":63},"table":"entry"}	{64094362,113955719,118720340,121512354,159324306,173812316,202707596,207058908,215393388,216315125,219970202,227052700,232225336,321405713,358924886,458655603,488510854,568363821,572786195,726659015,727928979,815206487,826108077,859797287,882294216,912308055,973616521,978125411,996078375,1009944283,1090741573,1155587926,1222749225,1255715647,1263638381,1303834837,1313156443,1346423427,1381501203,1447161473,1560263613,1565617380,1573832480,1596054500,1700215415,1752887420,1875137426,1893158033,1928685503,1947484096,1968833174,1969299648,2060377084,2101391577,332159880,1772002583,710076929,1035591329}	\\x9b6eef4cb1403bc67e2068d091dcb202e2be67af0555f48f2bcd46a37448c323	\\x3b915fad48114f3877a89bd09095117ffedc8b5a51f318205776a5ec3ce712e3
91	75186300-20f6-48bc-b993-44b4221c8ec5	2026-12-21 10:50:49.494197+00	provisioning.data_migration.progress	progress	system	rehome	Rehome			t-globex	37225127-e2f2-45fe-8e04-6d9542f9192b						success			0		{"move_id":"c0b2ad4c-7465-44dd-875e-af9f27c8fe6a","progress":{"migrated_rows":22,"total_rows":63},"table":"receipt"}	{5052641,36959922,64094362,76776292,113955719,118720340,121512354,159324306,171425890,173812316,202707596,207058908,215393388,216315125,219970202,227052700,232225336,321405713,358924886,375390557,458655603,488510854,572786195,727928979,815206487,826108077,859797287,882294216,912308055,978125411,996078375,1009944283,1090741573,1155587926,1222749225,1255715647,1263638381,1303834837,1313156443,1346423427,1381501203,1447161473,1560263613,1565617380,1573832480,1596054500,1700215415,1816381483,1875137426,1893158033,1928685503,1947484096,1968833174,1969299648,2060377084,2101391577,332159880,1772002583,710076929,1035591329}	\\x3b915fad48114f3877a89bd09095117ffedc8b5a51f318205776a5ec3ce712e3	\\xc4ddbc447774e93ec1e1ed20dd3981f273bf58a0f8fc6f5f400a9d0bad90508c
92	686fac8b-b2c4-4353-a166-488fc74cfc12	2026-12-21 10:50:49.494197+00	provisioning.data_migration.progress	progress	system	rehome	Rehome			t-globex	37225127-e2f2-45fe-8e04-6d9542f9192b						success			0		{"move_id":"c0b2ad4c-7465-44dd-875e-af9f27c8fe6a","progress":{"migrated_rows":23,"total_rows":63},"table":"tally"}	{64094362,113955719,118720340,121512354,159324306,173812316,202707596,207058908,215393388,216315125,219970202,227052700,232225336,321405713,358924886,458655603,476808782,488510854,572786195,635180811,727928979,815206487,826108077,859797287,873783199,882294216,912308055,978125411,996078375,1009944283,1090741573,1155587926,1222749225,1255715647,1263638381,1303834837,1313156443,1346423427,1358466142,1381501203,1447161473,1560263613,1565617380,1573832480,1596054500,1700215415,1866748617,1893158033,1928685503,1947484096,1968833174,1969299648,2060377084,2101391577,332159880,1772002583,710076929,1035591329}	\\xc4ddbc447774e93ec1e1ed20dd3981f273bf58a0f8fc6f5f400a9d0bad90508c	\\x666d7f8a82019b07e4a09979547f2083cda62b08fcdc8e8adc3c79017eea3be1
93	8c5af310-cb69-43a2-8aff-2b7ec639c96c	2026-12-21 10:50:49.494197+00	provisioning.data_migration.progress	progress	system	rehome	Rehome			t-globex	37225127-e2f2-45fe-8e04-6d9542f9192b						success			0		{"move_id":"c0b2ad4c-7465-44dd-875e-af9f27c8fe6a","progress":{"migrated_rows":63,"total_rows":63},"table":"entry_line"}	{64094362,113955719,118720340,121512354,159324306,173812316,202707596,207058908,215393388,216315125,219970202,227052700,232225336,321405713,358924886,458655603,488510854,568363821,572786195,691221075,727928979,815206487,826108077,859797287,882294216,912308055,973616521,978125411,996078375,1009944283,1090741573,1155587926,1222749225,1255715647,1263638381,1303834837,1313156443,1346423427,1381501203,1447161473,1560263613,1565617380,1573832480,1596054500,1700215415,1752887420,1893158033,1928685503,1947484096,1964271032,1968833174,1969299648,2060377084,2101391577,2143266492,332159880,1772002583,710076929,1035591329}	\\x666d7f8a82019b07e4a09979547f2083cda62b08fcdc8e8adc3c79017eea3be1	\\x725bb436a6fdb669469d504a4db8cb0116b5807419e2e383be0e37cb55b51041
94	cdb5c5f5-5e91-4514-9ea1-87b533bbad8c	2026-12-21 10:50:49.494197+00	move.phase_changed	state	system	rehome	Rehome			t-globex	c0b2ad4c-7465-44dd-875e-af9f27c8fe6a				backfill	dual_write	success			138		{"kind":"move"}	{29466757,113955719,118720340,121512354,163287734,207058908,219970202,232225336,282335247,321405713,377946111,410318462,572786195,694888266,770618381,809612045,867801454,991205918,1009944283,1074047540,1097228988,1098912187,1222749225,1238868463,1260369937,1263638381,1298690556,1381501203,1447161473,1454492212,1508039522,1640478694,1663638952,1666977598,1693375878,1700215415,1794357055,1893158033,1936436212,1968833174,1969299648,2038393413,2060377084,2086732271,332159880,1772002583,710076929,1035591329}	\\x725bb436a6fdb669469d504a4db8cb0116b5807419e2e383be0e37cb55b51041	\\x2016ba3130884566f9816d9e148c09eb9868aa8eb5ae7dcafb1ed2042b763399
95	7656fa32-5d82-45fd-a471-f9a7e190bbd6	2026-12-21 10:50:49.507685+00	move.phase_changed	state	system	rehome	Rehome			t-globex	c0b2ad4c-7465-44dd-875e-af9f27c8fe6a				dual_write	verify	success			9		{"kind":"move"}	{29466757,113955719,118720340,121512354,163287734,199244856,207058908,219970202,232225336,321405713,572786195,632387585,694888266,770618381,809612045,867801454,991205918,1009944283,1031702042,1097228988,1098912187,1222749225,1263638381,1298690556,1381501203,1447161473,1454492212,1508039522,1640478694,1663638952,1666977598,1700215415,1707522281,1794357055,1893158033,1936436212,1949117906,1968833174,1969299648,2038393413,2060377084,2086732271,332159880,1772002583,710076929,1035591329}	\\x2016ba3130884566f9816d9e148c09eb9868aa8eb5ae7dcafb1ed2042b763399	\\x0a4e97bc461fadd2ef36d3aefbe9f6dd2145a3aeeaf3b5a6df587226970095a1
96	ac4acaf7-8d3d-48fc-8631-d3e34bbd335d	2026-12-21 10:50:49.507685+00	provisioning.data_migration.completed	state	system	rehome	Rehome			t-globex	37225127-e2f2-45fe-8e04-6d9542f9192b						success			0		{"move_id":"c0b2ad4c-7465-44dd-875e-af9f27c8fe6a","total_rows":63}	{64094362,113955719,118720340,121512354,159324306,202707596,207058908,215393388,216315125,219970202,227052700,232225336,321405713,358750874,359070517,458655603,572786195,766935608,815206487,826108077,845899337,859797287,874325433,912308055,996078375,1009944283,1090741573,1155587926,1177745569,1222749225,1240459945,1255715647,1263638381,1303834837,1346423427,1381501203,1447161473,1560263613,1565617380,1566584111,1573832480,1596054500,1700215415,1893158033,1928685503,1947484096,1966482489,1968833174,1969299648,2060377084,2101391577,2142130689,332159880,1772002583,710076929,1035591329}	\\x0a4e97bc461fadd2ef36d3aefbe9f6dd2145a3aeeaf3b5a6df587226970095a1	\\xec6d26550085d7a525689f19ee960705f7428bc942c2ec1d692e35653bd6ec22
97	c88cc41b-a32e-4573-b1f9-d1a03493c5c8	2026-12-21 10:50:49.507685+00	provisioning.state.transitioned	state	system	rehome	Rehome			t-globex	37225127-e2f2-45fe-8e04-6d9542f9192b				migrating_data	verifying	success			1028		{"kind":"db_provisioning"}	{64094362,113955719,115556491,118720340,121512354,141700785,159324306,172511528,174410012,198095811,199244856,202707596,207058908,215393388,216315125,219970202,227052700,232225336,280945467,310953322,321405713,450266794,572786195,632387585,737973034,782764259,815206487,826108077,912308055,996078375,1031702042,1061102156,1090741573,1155587926,1183180220,1222749225,1235173851,1255715647,1263638381,1272426260,1329543426,1346423427,1370209303,1379190605,1381501203,1398368417,1447161473,1484357889,1496703908,1560263613,1573832480,1596054500,1700215415,1729497946,1730346051,1893158033,1896286041,1928685503,1947484096,1949117906,1968833174,1969299648,2060377084,2101391577,332159880,1772002583,710076929,1035591329}	\\xec6d26550085d7a525689f19ee960705f7428bc942c2ec1d692e35653bd6ec22	\\xfce8ebf7a0d73a51861c2a9fab782165715b10358e6a046943bc18663cdcd99e
98	f2f3eebd-757f-4fba-8857-4f617a5b558a	2026-12-21 10:50:49.507685+00	provisioning.verification.started	state	system	rehome	Rehome			t-globex	37225127-e2f2-45fe-8e04-6d9542f9192b						success			0		{"database_id":"db-globex-c0b2ad4c","move_id":"c0b2ad4c-7465-44dd-875e-af9f27c8fe6a"}	{2249127,64094362,98778872,113955719,118720340,121359407,121512354,199244856,202707596,207058908,215393388,216315125,219970202,227052700,232225336,321405713,455307899,485259970,572786195,632387585,815206487,826108077,898880846,996078375,1009944283,1031702042,1061102156,1090741573,1222749225,1255715647,1258712463,1263638381,1270416796,1381501203,1398368417,1447161473,1454562826,1556342849,1573832480,1596054500,1687044775,1886722913,1893158033,1896801455,1928685503,1968833174,1969299648,2060377084,2083338858,2120675778,332159880,1772002583,710076929,1035591329}	\\xfce8ebf7a0d73a51861c2a9fab782165715b10358e6a046943bc18663cdcd99e	\\xb04053eb4b6126be25cb832b9c8f992a052109304dbb2b8d53a607ee958a105b
\.
COPY public.audit_gap (first_seq, last_seq, prev_hash, hash, mac) FROM stdin;
\.
COPY public.audit_head (singleton, seq, occurred_at, hash, mac) FROM stdin;
t	100	2026-12-21 10:50:50.295762+00	\\x2e1ae7ffca6ba5dde9a41ce7467d9a32b25817dded84d945dbfa7d1fc1494096	\\x032cff7fcf96f404dcc0f26273c0610fd63bf5a272de1a658d54e2d0e78a2cd2
\.
COPY public.certificate (name, issuer, chain, key_sealed, not_after, renew_at, problem, retry_at) FROM stdin;
\.
COPY public.certificate_file (path, content_sealed, modified_at) FROM stdin;
\.
COPY public.console_session (secret_hash, account_id, expires_at) FROM stdin;
\.
COPY public.domain (name, tenant_id, kind, token, job_id, problem, checked_at, verified_at, created_at) FROM stdin;
\.
COPY public.domain_change (job_id, tenant_id, former, present) FROM stdin;
\.
COPY public.edge (id, name, version, draining, seen_at) FROM stdin;
\.
COPY public.edge_clock (single, version) FROM stdin;
\.
COPY public.edge_hold (tenant_id, ends_at) FROM stdin;
\.
COPY public.enterprise (id, key, name, created_at) FROM stdin;
t-acme	acme	Acme	2026-12-21 10:50:20.639485+00
t-globex	globex	Globex	2026-12-21 10:50:20.639485+00
t-hooli	hooli	hooli	2026-12-21 10:50:35.229684+00
\.
COPY public.entitlement (tenant_id, plan, features, version, updated_at) FROM stdin;
t-acme	starter	{}	1	2026-12-21 10:50:24.357328+00
t-globex	starter	{}	1	2026-12-21 10:50:24.454676+00
t-hooli	starter	{}	1	2026-12-21 10:50:35.229684+00
\.
COPY public.file_copy (instance_id, key, shared_stamp, own_stamp) FROM stdin;
\.
COPY public.file_link (instance_id, tenant_id, shared_url, own_url, strategy, at_own, mirror, switching, files, bytes, pending, remapped, conflicts, synced_at, last_error) FROM stdin;
\.
COPY public.file_remap (instance_id, key, old_path, new_path) FROM stdin;
\.
COPY public.fleet_result (job_id, locator, name, tenant_id, wave, status, applied, output, error, started_at, finished_at) FROM stdin;
\.
COPY public.instance (id, tenant_id, job_id, status, provider, size, memory_mb, cpus, version, slug, primary_domain, address, store_locator, storage_url, created_at) FROM stdin;
\.
COPY public.instance_node (instance_id, name, role, version, address, health, health_detail, health_since, restarts) FROM stdin;
\.
COPY public.job (id, kind, tenant_id, parent_id, retry_of, idempotency_key, lock_key, state, status, queue, queue_limit, run_at, epoch, lease_owner, lease_until, attempts, deadline, error, stopping, stuck, data, progress, created_by, created_at, started_at, state_since, finished_at, updated_at) FROM stdin;
7f08cdcb-1385-4564-802f-d8e2ca972ae1	onboarding	t-hooli	\N	\N	\N	tenant:t-hooli	ready	finished		1	2026-12-21 10:50:35.229684+00	1797850235293135		\N	0	\N	\N	\N	f	{"key": "hooli", "plan": "starter", "store": {"role": "tenant_hooli_7f08cdcb_app", "asked": {}, "job_id": "7f08cdcb-1385-4564-802f-d8e2ca972ae1", "schema": "tenant_hooli_7f08cdcb", "server": "shared", "locator": "schema-hooli-7f08cdcb", "database": "rehome_schemas_b278cf3b14", "tenant_id": "t-hooli", "tenant_key": "hooli"}, "request": {"key": "", "mode": "dedicated_schema", "name": "hooli", "plan": "", "size": "", "region": "", "server": "", "tenant_id": "t-hooli"}}	{}	admin	2026-12-21 10:50:26.346724+00	2026-12-21 10:50:26.681334+00	2026-12-21 10:50:35.293145+00	2026-12-21 10:50:35.293145+00	2026-12-21 10:50:35.293145+00
ec01e9b6-1aa4-4291-be3d-2a73cea8ad64	db_provisioning	t-acme	b5112bf2-23ee-4f7e-b5ad-16abdff4ec19	\N	\N	\N	ready	finished		1	2026-12-21 10:50:43.675954+00	1797850243730876		\N	0	\N	\N	\N	f	{"role": "tenant_acme_b5112bf2_app", "asked": {}, "job_id": "b5112bf2-23ee-4f7e-b5ad-16abdff4ec19", "server": "shared", "locator": "db-acme-b5112bf2", "database": "tenant_acme_b5112bf2", "tenant_id": "t-acme", "tenant_key": "acme"}	{}	Rehome	2026-12-21 10:50:37.035056+00	2026-12-21 10:50:37.107892+00	2026-12-21 10:50:43.730886+00	2026-12-21 10:50:43.730887+00	2026-12-21 10:50:43.730887+00
199c6561-08eb-455a-9401-234aca6e715e	window	t-acme	b5112bf2-23ee-4f7e-b5ad-16abdff4ec19	\N	\N	window:t-acme	open	active		1	2026-12-21 10:50:43.675954+00	1797850243800539		2026-12-21 10:50:50.319391+00	0	\N	\N	\N	f	{}	{"lag_ms": 0, "backlog": 0, "problem": "", "problem_code": "", "backlog_bytes": 0, "reconciled_at": "2026-12-21T10:50:43.675954Z", "replayed_rows": 0}	Rehome	2026-12-21 10:50:43.677236+00	2026-12-21 10:50:43.80069+00	2026-12-21 10:50:43.677236+00	\N	2026-12-21 10:50:43.925842+00
b5112bf2-23ee-4f7e-b5ad-16abdff4ec19	move	t-acme	\N	\N	\N	tenant:t-acme	done	finished	from default	4	2026-12-21 10:50:43.883931+00	1797850243885041		\N	0	\N	\N	\N	f	{"plan": {"role": "tenant_acme_b5112bf2_app", "asked": {}, "job_id": "b5112bf2-23ee-4f7e-b5ad-16abdff4ec19", "server": "shared", "locator": "db-acme-b5112bf2", "database": "tenant_acme_b5112bf2", "tenant_id": "t-acme", "tenant_key": "acme"}, "request": {"size": "", "reason": "A test asked for it", "region": "", "server": "", "instance": null, "start_at": "0001-01-01T00:00:00Z", "strategy": "online", "operation": "upgrade_to_dedicated_db", "shared_rows": "", "verification": "checksum", "rollback_window": null, "rows_per_second": null}, "estimate": [{"name": "currency", "rows": 1, "bytes": 32, "class": "global"}, {"name": "account", "rows": 1, "bytes": 64, "class": "tenant"}, {"name": "entry", "rows": 20, "bytes": 2160, "class": "tenant"}, {"name": "receipt", "rows": 0, "bytes": 0, "class": "tenant"}, {"name": "tally", "rows": 1, "bytes": 40, "class": "tenant"}, {"name": "entry_line", "rows": 40, "bytes": 800, "class": "child"}], "findings": [{"code": "NO_KEY", "table": "receipt", "message": "receipt has no primary key, so each replay round may scan the tenant's rows in it and lengthen the pause. It moves as it is; a primary key makes it quicker.", "severity": "warning"}], "tenant_key": "acme", "tenant_name": "Acme", "source_server": "shared", "target_server": "shared"}	{"metrics": {"checksum": "f1945709b6d243dd5f3dd2330f9c56d040f69b95c8243213f2536e0c56e314e0", "pause_ms": 54.279, "total_rows": 63, "discrepancies": 0, "migrated_rows": 63, "replayed_rows": 0, "verified_rows": 63}, "progress": {"rate": 0, "lag_ms": 0, "tables": [{"done": true, "name": "currency", "total": 1, "copied": 1, "verified": 1, "discrepancies": 0}, {"done": true, "name": "account", "total": 1, "copied": 1, "verified": 1, "discrepancies": 0}, {"done": true, "name": "entry", "total": 20, "copied": 20, "verified": 20, "discrepancies": 0}, {"done": true, "name": "receipt", "total": 0, "copied": 0, "verified": 0, "discrepancies": 0}, {"done": true, "name": "tally", "total": 1, "copied": 1, "verified": 1, "discrepancies": 0}, {"done": true, "name": "entry_line", "total": 40, "copied": 40, "verified": 40, "discrepancies": 0}], "backlog": 0, "samples": [{"at": "2026-12-21T10:50:41.491187511Z", "rate": 0, "lag_ms": 0}, {"at": "2026-12-21T10:50:41.627993179Z", "rate": 0, "lag_ms": 0}, {"at": "2026-12-21T10:50:41.825552849Z", "rate": 318.89101246681633, "lag_ms": 0}, {"at": "2026-12-21T10:50:41.953348124Z", "rate": 326.3067564198075, "lag_ms": 0}, {"at": "2026-12-21T10:50:42.239747779Z", "rate": 295.15537570764246, "lag_ms": 0}, {"at": "2026-12-21T10:50:42.487072967Z", "rate": 270.8222561122747, "lag_ms": 0}, {"at": "2026-12-21T10:50:42.73803849Z", "rate": 248.16657297358165, "lag_ms": 0}, {"at": "2026-12-21T10:50:42.987968405Z", "rate": 227.4918237204829, "lag_ms": 0}, {"at": "2026-12-21T10:50:43.238301773Z", "rate": 208.50889156320383, "lag_ms": 0}, {"at": "2026-12-21T10:50:43.487148258Z", "rate": 191.21332324145106, "lag_ms": 0}], "blockers": [], "seconds_left": 0}}	admin	2026-12-21 10:50:36.572628+00	2026-12-21 10:50:36.833257+00	2026-12-21 10:50:43.88516+00	2026-12-21 10:50:43.88516+00	2026-12-21 10:50:43.88516+00
37225127-e2f2-45fe-8e04-6d9542f9192b	db_provisioning	t-globex	c0b2ad4c-7465-44dd-875e-af9f27c8fe6a	\N	\N	\N	verifying	resting		1	2026-12-21 10:50:49.501916+00	1797850249505053		\N	0	\N	\N	\N	f	{"role": "tenant_globex_c0b2ad4c_app", "asked": {}, "job_id": "c0b2ad4c-7465-44dd-875e-af9f27c8fe6a", "server": "shared", "locator": "db-globex-c0b2ad4c", "database": "tenant_globex_c0b2ad4c", "tenant_id": "t-globex", "tenant_key": "globex"}	{}	Rehome	2026-12-21 10:50:45.59986+00	2026-12-21 10:50:45.608408+00	2026-12-21 10:50:49.505063+00	\N	2026-12-21 10:50:49.505063+00
c0b2ad4c-7465-44dd-875e-af9f27c8fe6a	move	t-globex	\N	\N	\N	tenant:t-globex	verify	active	from default	4	2026-12-21 10:50:49.501916+00	1797850245500756		2026-12-21 10:50:50.319636+00	0	2026-12-21 11:20:49.502394+00	\N	\N	f	{"plan": {"role": "tenant_globex_c0b2ad4c_app", "asked": {}, "job_id": "c0b2ad4c-7465-44dd-875e-af9f27c8fe6a", "server": "shared", "locator": "db-globex-c0b2ad4c", "database": "tenant_globex_c0b2ad4c", "tenant_id": "t-globex", "tenant_key": "globex"}, "request": {"size": "", "reason": "For the fixture", "region": "", "server": "", "instance": null, "start_at": "0001-01-01T00:00:00Z", "strategy": "online", "operation": "upgrade_to_dedicated_db", "shared_rows": "", "verification": "checksum", "rollback_window": null, "rows_per_second": null}, "estimate": [{"name": "currency", "rows": 1, "bytes": 32, "class": "global"}, {"name": "account", "rows": 1, "bytes": 64, "class": "tenant"}, {"name": "entry", "rows": 20, "bytes": 2160, "class": "tenant"}, {"name": "receipt", "rows": 0, "bytes": 0, "class": "tenant"}, {"name": "tally", "rows": 1, "bytes": 40, "class": "tenant"}, {"name": "entry_line", "rows": 40, "bytes": 800, "class": "child"}], "findings": [{"code": "NO_KEY", "table": "receipt", "message": "receipt has no primary key, so each replay round may scan the tenant's rows in it and lengthen the pause. It moves as it is; a primary key makes it quicker.", "severity": "warning"}], "tenant_key": "globex", "tenant_name": "Globex", "source_server": "shared", "target_server": "shared"}	{"metrics": {"checksum": "", "pause_ms": 0, "total_rows": 63, "discrepancies": 0, "migrated_rows": 63, "replayed_rows": 0, "verified_rows": 0}, "progress": {"rate": 432.4459412199296, "lag_ms": 0, "tables": [{"done": true, "name": "currency", "total": 1, "copied": 1, "verified": 0, "discrepancies": 0}, {"done": true, "name": "account", "total": 1, "copied": 1, "verified": 0, "discrepancies": 0}, {"done": true, "name": "entry", "total": 20, "copied": 20, "verified": 0, "discrepancies": 0}, {"done": true, "name": "receipt", "total": 0, "copied": 0, "verified": 0, "discrepancies": 0}, {"done": true, "name": "tally", "total": 1, "copied": 1, "verified": 0, "discrepancies": 0}, {"done": true, "name": "entry_line", "total": 40, "copied": 40, "verified": 0, "discrepancies": 0}], "backlog": 0, "samples": [{"at": "2026-12-21T10:50:49.204080296Z", "rate": 0, "lag_ms": 0}, {"at": "2026-12-21T10:50:49.343007086Z", "rate": 0, "lag_ms": 0}, {"at": "2026-12-21T10:50:49.488690024Z", "rate": 432.4459412199296, "lag_ms": 0}], "blockers": [], "seconds_left": 0}}	admin	2026-12-21 10:50:45.246027+00	2026-12-21 10:50:45.500765+00	2026-12-21 10:50:49.502396+00	\N	2026-12-21 10:50:49.502396+00
\.
COPY public.job_transition (id, job_id, from_state, to_state, reason, error, actor, at) FROM stdin;
1	7f08cdcb-1385-4564-802f-d8e2ca972ae1		pending		\N	admin	2026-12-21 10:50:26.37428+00
2	7f08cdcb-1385-4564-802f-d8e2ca972ae1	pending	schema_created		\N	Rehome	2026-12-21 10:50:30.456874+00
3	7f08cdcb-1385-4564-802f-d8e2ca972ae1	schema_created	role_created		\N	Rehome	2026-12-21 10:50:31.092671+00
4	7f08cdcb-1385-4564-802f-d8e2ca972ae1	role_created	migrated		\N	Rehome	2026-12-21 10:50:32.791477+00
5	7f08cdcb-1385-4564-802f-d8e2ca972ae1	migrated	seeded		\N	Rehome	2026-12-21 10:50:35.222294+00
6	7f08cdcb-1385-4564-802f-d8e2ca972ae1	seeded	ready		\N	Rehome	2026-12-21 10:50:35.293818+00
7	b5112bf2-23ee-4f7e-b5ad-16abdff4ec19		pending		\N	admin	2026-12-21 10:50:36.575685+00
8	ec01e9b6-1aa4-4291-be3d-2a73cea8ad64		requested		\N	Rehome	2026-12-21 10:50:37.0507+00
9	ec01e9b6-1aa4-4291-be3d-2a73cea8ad64	requested	allocating_db		\N	Rehome	2026-12-21 10:50:37.141491+00
10	ec01e9b6-1aa4-4291-be3d-2a73cea8ad64	allocating_db	running_migrations		\N	Rehome	2026-12-21 10:50:37.949777+00
11	ec01e9b6-1aa4-4291-be3d-2a73cea8ad64	running_migrations	migrating_data		\N	Rehome	2026-12-21 10:50:40.065391+00
12	b5112bf2-23ee-4f7e-b5ad-16abdff4ec19	pending	snapshot		\N	Rehome	2026-12-21 10:50:40.171765+00
13	b5112bf2-23ee-4f7e-b5ad-16abdff4ec19	snapshot	backfill		\N	Rehome	2026-12-21 10:50:41.633384+00
14	b5112bf2-23ee-4f7e-b5ad-16abdff4ec19	backfill	dual_write		\N	Rehome	2026-12-21 10:50:41.831422+00
15	b5112bf2-23ee-4f7e-b5ad-16abdff4ec19	dual_write	verify		\N	Rehome	2026-12-21 10:50:41.883726+00
16	ec01e9b6-1aa4-4291-be3d-2a73cea8ad64	migrating_data	verifying		\N	Rehome	2026-12-21 10:50:41.893189+00
17	b5112bf2-23ee-4f7e-b5ad-16abdff4ec19	verify	cutover		\N	Rehome	2026-12-21 10:50:41.964949+00
18	ec01e9b6-1aa4-4291-be3d-2a73cea8ad64	verifying	switching		\N	Rehome	2026-12-21 10:50:41.972099+00
19	199c6561-08eb-455a-9401-234aca6e715e		open		\N	Rehome	2026-12-21 10:50:43.684498+00
20	b5112bf2-23ee-4f7e-b5ad-16abdff4ec19	cutover	cleanup		\N	Rehome	2026-12-21 10:50:43.722706+00
21	ec01e9b6-1aa4-4291-be3d-2a73cea8ad64	switching	ready		\N	Rehome	2026-12-21 10:50:43.731211+00
22	b5112bf2-23ee-4f7e-b5ad-16abdff4ec19	cleanup	done		\N	Rehome	2026-12-21 10:50:43.888429+00
23	c0b2ad4c-7465-44dd-875e-af9f27c8fe6a		pending		\N	admin	2026-12-21 10:50:45.252294+00
24	37225127-e2f2-45fe-8e04-6d9542f9192b		requested		\N	Rehome	2026-12-21 10:50:45.601815+00
25	37225127-e2f2-45fe-8e04-6d9542f9192b	requested	allocating_db		\N	Rehome	2026-12-21 10:50:45.615804+00
26	37225127-e2f2-45fe-8e04-6d9542f9192b	allocating_db	running_migrations		\N	Rehome	2026-12-21 10:50:46.720914+00
27	37225127-e2f2-45fe-8e04-6d9542f9192b	running_migrations	migrating_data		\N	Rehome	2026-12-21 10:50:48.476745+00
28	c0b2ad4c-7465-44dd-875e-af9f27c8fe6a	pending	snapshot		\N	Rehome	2026-12-21 10:50:48.562943+00
29	c0b2ad4c-7465-44dd-875e-af9f27c8fe6a	snapshot	backfill		\N	Rehome	2026-12-21 10:50:49.354502+00
30	c0b2ad4c-7465-44dd-875e-af9f27c8fe6a	backfill	dual_write		\N	Rehome	2026-12-21 10:50:49.492955+00
31	c0b2ad4c-7465-44dd-875e-af9f27c8fe6a	dual_write	verify		\N	Rehome	2026-12-21 10:50:49.502954+00
32	37225127-e2f2-45fe-8e04-6d9542f9192b	migrating_data	verifying		\N	Rehome	2026-12-21 10:50:49.505794+00
\.
COPY public.journal_entry (sequence, id, tenant_id, store, tbl, operation, before, after, at, expires) FROM stdin;
\.
COPY public.keyring (singleton, root_sealed) FROM stdin;
t	\\x0171194adcd7e9e279392695ca6c1a54d334cee19489f3dbc80b22cd381b8400f54fa9f73e7e0949fcc0f7fc8b7dfe8dfaa68b2937d4a8420d3ad68b5b3c92c0466c820dc49fee6883163259a96526c911
\.
COPY public.login_attempt (key, attempts, until) FROM stdin;
\.
COPY public.move (id, operation, from_mode, to_mode, strategy, source_store, target_store, rollback_window, rollback_of, rows_per_second, provisioning_id, cutover_at, rollback_deadline, window_id, window_broken, window_warned, reconcile_wanted) FROM stdin;
b5112bf2-23ee-4f7e-b5ad-16abdff4ec19	upgrade_to_dedicated_db	shared	dedicated_db	online	{"host": "127.0.0.1", "port": 22618, "type": "shared", "schema": "public", "locator": "default", "database": "app"}	{"host": "127.0.0.1", "port": 22618, "type": "dedicated", "schema": "public", "locator": "db-acme-b5112bf2", "database": "tenant_acme_b5112bf2"}	24:00:00	\N	0	ec01e9b6-1aa4-4291-be3d-2a73cea8ad64	2026-12-21 10:50:43.675954+00	2026-12-22 10:50:43.675954+00	199c6561-08eb-455a-9401-234aca6e715e	f	f	f
c0b2ad4c-7465-44dd-875e-af9f27c8fe6a	upgrade_to_dedicated_db	shared	dedicated_db	online	{"host": "127.0.0.1", "port": 22618, "type": "shared", "schema": "public", "locator": "default", "database": "app"}	{"host": "127.0.0.1", "port": 22618, "type": "dedicated", "schema": "public", "locator": "db-globex-c0b2ad4c", "database": "tenant_globex_c0b2ad4c"}	24:00:00	\N	0	37225127-e2f2-45fe-8e04-6d9542f9192b	\N	\N	\N	f	f	f
\.
COPY public.rehome_schema_version (id, version_id, is_applied, tstamp) FROM stdin;
1	0	t	2026-12-21 10:50:17.331713
2	10	t	2026-12-21 10:50:17.441235
3	11	t	2026-12-21 10:50:17.476804
4	12	t	2026-12-21 10:50:17.755963
5	13	t	2026-12-21 10:50:17.875028
6	14	t	2026-12-21 10:50:17.97461
7	20	t	2026-12-21 10:50:18.012284
8	30	t	2026-12-21 10:50:18.239686
9	31	t	2026-12-21 10:50:19.143275
10	32	t	2026-12-21 10:50:19.412787
11	40	t	2026-12-21 10:50:19.576165
12	41	t	2026-12-21 10:50:19.597429
13	50	t	2026-12-21 10:50:19.645139
14	51	t	2026-12-21 10:50:19.697735
15	60	t	2026-12-21 10:50:19.736921
16	61	t	2026-12-21 10:50:19.936446
\.
COPY public.release (version, command, image, stable, configured, configured_stable, created_at) FROM stdin;
\.
COPY public.resource (id, job_id, tenant_id, kind, name, data, state, remove_after, attempts, last_error, created_at, removed_at) FROM stdin;
1	7f08cdcb-1385-4564-802f-d8e2ca972ae1	t-hooli	schema	schema-hooli-7f08cdcb	{"role": "tenant_hooli_7f08cdcb_app", "asked": {}, "job_id": "7f08cdcb-1385-4564-802f-d8e2ca972ae1", "schema": "tenant_hooli_7f08cdcb", "server": "shared", "locator": "schema-hooli-7f08cdcb", "database": "rehome_schemas_b278cf3b14", "tenant_id": "t-hooli", "tenant_key": "hooli"}	created	\N	0		2026-12-21 10:50:26.995602+00	\N
4	ec01e9b6-1aa4-4291-be3d-2a73cea8ad64	t-acme	database	db-acme-b5112bf2	{"role": "tenant_acme_b5112bf2_app", "asked": {}, "job_id": "b5112bf2-23ee-4f7e-b5ad-16abdff4ec19", "server": "shared", "locator": "db-acme-b5112bf2", "database": "tenant_acme_b5112bf2", "tenant_id": "t-acme", "tenant_key": "acme"}	created	\N	0		2026-12-21 10:50:37.17258+00	\N
5	37225127-e2f2-45fe-8e04-6d9542f9192b	t-globex	database	db-globex-c0b2ad4c	{"role": "tenant_globex_c0b2ad4c_app", "asked": {}, "job_id": "c0b2ad4c-7465-44dd-875e-af9f27c8fe6a", "server": "shared", "locator": "db-globex-c0b2ad4c", "database": "tenant_globex_c0b2ad4c", "tenant_id": "t-globex", "tenant_key": "globex"}	created	\N	0		2026-12-21 10:50:45.622193+00	\N
\.
COPY public.route_dispute (tenant_id, detail, since) FROM stdin;
\.
COPY public.scheduled_task (name, next_run, last_run, last_error) FROM stdin;
routes	2026-12-21 10:55:21.813925+00	2026-12-21 10:50:21.813925+00	
files.follow	2026-12-21 10:50:51.83019+00	2026-12-21 10:50:21.83019+00	
old_jobs	2026-12-22 10:50:21.836611+00	2026-12-21 10:50:21.836611+00	
audit_verification	2026-12-22 10:50:21.838347+00	2026-12-21 10:50:21.838347+00	
backlogs	2026-12-21 10:50:51.874401+00	2026-12-21 10:50:21.874401+00	
schema_drift	2026-12-21 11:00:21.878369+00	2026-12-21 10:50:21.878369+00	
instances.trim_logs	2026-12-21 10:51:21.882442+00	2026-12-21 10:50:21.882442+00	
certificates.maintain	2026-12-21 10:51:21.893116+00	2026-12-21 10:50:21.893116+00	
tenant_sync	2026-12-21 10:51:22.171233+00	2026-12-21 10:50:22.171233+00	
old_deliveries	2026-12-22 10:50:22.244664+00	2026-12-21 10:50:22.244664+00	
schema_sequences	2026-12-21 10:51:22.458715+00	2026-12-21 10:50:22.458715+00	
old_sessions	2026-12-21 11:50:23.057026+00	2026-12-21 10:50:23.057026+00	
audit_retention	2026-12-22 10:50:23.059393+00	2026-12-21 10:50:23.059393+00	
guards	2026-12-21 10:55:23.482761+00	2026-12-21 10:50:23.482761+00	
sequence_leases	2026-12-21 10:51:23.491889+00	2026-12-21 10:50:23.491889+00	
default_plan	2026-12-21 10:50:53.832805+00	2026-12-21 10:50:23.832805+00	
domains.verify	2026-12-21 10:50:53.40832+00	2026-12-21 10:50:38.40832+00	
rollouts.tidy	2026-12-21 10:50:53.790568+00	2026-12-21 10:50:38.790568+00	
instances.supervise	2026-12-21 10:50:53.754667+00	2026-12-21 10:50:43.754667+00	
approval_expiry	2026-12-21 10:50:51.979856+00	2026-12-21 10:50:46.979856+00	
journals	2026-12-21 10:50:51.982611+00	2026-12-21 10:50:46.982611+00	
leftovers	2026-12-21 10:50:53.212716+00	2026-12-21 10:50:48.212716+00	
statuses	2026-12-21 10:50:53.556683+00	2026-12-21 10:50:48.556683+00	
\.
COPY public.store (locator, type, tenant_id, server, database, schema, role, password_sealed, created_at) FROM stdin;
default	shared		shared	app			\N	2026-12-21 10:50:20.142623+00
schema-hooli-7f08cdcb	dedicated	t-hooli	shared	rehome_schemas_b278cf3b14	tenant_hooli_7f08cdcb	tenant_hooli_7f08cdcb_app	\\x01c0e0322cbc9e485df644cc10a8df72adae266d7f303a94f589d26d7a7aab0bfc01b90906215632560ca6e7c8b9e5b0fa51421320dc2c	2026-12-21 10:50:27.04354+00
db-acme-b5112bf2	dedicated	t-acme	shared	tenant_acme_b5112bf2		tenant_acme_b5112bf2_app	\\x0193bc8487b877e9cb1334e58862bc0e9eb405726892fd7623cd42d0af91d56844243595910ec41b1caf8c51174f141cf9d28482375cf7	2026-12-21 10:50:37.179498+00
db-globex-c0b2ad4c	dedicated	t-globex	shared	tenant_globex_c0b2ad4c		tenant_globex_c0b2ad4c_app	\\x01255ae6861c8426336170cb0cb8388beb171500b44cf6d9edc523d0d158e88035b3e2164745cbb23b95e6cb2cfe028bbe3b31cca871a4	2026-12-21 10:50:45.627483+00
\.
COPY public.store_schema (locator, status, differences, checked_at) FROM stdin;
default	current	{}	2026-12-21 10:50:21.880549+00
\.
COPY public.tenant_runtime (id, enterprise_id, mode, admin_status, move_status, status_reason, primary_store, secondary_store, write_strategy, instance_locator, cutover_version, migration_job_id, primary_domain, custom_domains, metadata, journal_seconds, guard_behind, revision, created_at, updated_at) FROM stdin;
2a601581-1cb2-4c6f-9e51-5468ebf3c875	t-hooli	dedicated_schema	active	active		schema-hooli-7f08cdcb	\N	primary_only	\N	0	\N	hooli.rehome.localhost	[]	{}	0	f	1	2026-12-21 10:50:35.229684+00	2026-12-21 10:50:35.229684+00
297b466d-c253-41aa-9142-30aff28cd6d3	t-acme	dedicated_db	active	active		db-acme-b5112bf2	default	dual_write	\N	1	b5112bf2-23ee-4f7e-b5ad-16abdff4ec19	acme.rehome.localhost	[]	{}	0	f	4	2026-12-21 10:50:20.639485+00	2026-12-21 10:50:43.871845+00
2dd52168-79d6-41ce-897e-f58bd441ab23	t-globex	shared	active	migrating		default	db-globex-c0b2ad4c	dual_write	\N	0	c0b2ad4c-7465-44dd-875e-af9f27c8fe6a	globex.rehome.localhost	[]	{}	0	f	2	2026-12-21 10:50:20.639485+00	2026-12-21 10:50:48.555689+00
\.
COPY public.upgrade_task (task_id, job_id, task_type, current_status, previous_status, status_change_reason, current_phase, progress_percentage, error_type, error_message, untidy, start_time, end_time, created_at, updated_at) FROM stdin;
\.
COPY public.webhook_cursor (webhook, seq) FROM stdin;
\.
COPY public.webhook_delivery (id, webhook, event_id, event_seq, event_type, body, status, attempts, last_error, queued_at, due_at, ended_at) FROM stdin;
\.
SELECT pg_catalog.setval('public.job_epoch', 1797850249505053, true);
SELECT pg_catalog.setval('public.job_transition_id_seq', 32, true);
SELECT pg_catalog.setval('public.journal_entry_sequence_seq', 1, false);
SELECT pg_catalog.setval('public.rehome_schema_version_id_seq', 16, true);
SELECT pg_catalog.setval('public.resource_id_seq', 5, true);
SELECT pg_catalog.setval('public.upgrade_task_task_id_seq', 1, false);
SELECT pg_catalog.setval('public.webhook_delivery_id_seq', 1, false);
ALTER TABLE ONLY public.account
    ADD CONSTRAINT account_name_taken UNIQUE (folded_name);
ALTER TABLE ONLY public.account
    ADD CONSTRAINT account_oidc_issuer_oidc_subject_key UNIQUE (oidc_issuer, oidc_subject);
ALTER TABLE ONLY public.account
    ADD CONSTRAINT account_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.api_token
    ADD CONSTRAINT api_token_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.api_token
    ADD CONSTRAINT api_token_secret_hash_key UNIQUE (secret_hash);
ALTER TABLE ONLY public.approval
    ADD CONSTRAINT approval_id_requester_id_key UNIQUE (id, requester_id);
ALTER TABLE ONLY public.approval
    ADD CONSTRAINT approval_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.approval_tenant_policy
    ADD CONSTRAINT approval_tenant_policy_pkey PRIMARY KEY (tenant_id);
ALTER TABLE ONLY public.approval_vote
    ADD CONSTRAINT approval_vote_pkey PRIMARY KEY (approval_id, approver_id, approves);
ALTER TABLE ONLY public.audit_event
    ADD CONSTRAINT audit_event_pkey PRIMARY KEY (seq);
ALTER TABLE ONLY public.audit_gap
    ADD CONSTRAINT audit_gap_last_seq_key UNIQUE (last_seq);
ALTER TABLE ONLY public.audit_gap
    ADD CONSTRAINT audit_gap_pkey PRIMARY KEY (first_seq);
ALTER TABLE ONLY public.audit_head
    ADD CONSTRAINT audit_head_pkey PRIMARY KEY (singleton);
ALTER TABLE ONLY public.certificate_file
    ADD CONSTRAINT certificate_file_pkey PRIMARY KEY (path);
ALTER TABLE ONLY public.certificate
    ADD CONSTRAINT certificate_pkey PRIMARY KEY (name);
ALTER TABLE ONLY public.console_session
    ADD CONSTRAINT console_session_pkey PRIMARY KEY (secret_hash);
ALTER TABLE ONLY public.domain_change
    ADD CONSTRAINT domain_change_pkey PRIMARY KEY (job_id);
ALTER TABLE ONLY public.domain
    ADD CONSTRAINT domain_pkey PRIMARY KEY (name);
ALTER TABLE ONLY public.edge_clock
    ADD CONSTRAINT edge_clock_pkey PRIMARY KEY (single);
ALTER TABLE ONLY public.edge_hold
    ADD CONSTRAINT edge_hold_pkey PRIMARY KEY (tenant_id);
ALTER TABLE ONLY public.edge
    ADD CONSTRAINT edge_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.enterprise
    ADD CONSTRAINT enterprise_key_key UNIQUE (key);
ALTER TABLE ONLY public.enterprise
    ADD CONSTRAINT enterprise_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.entitlement
    ADD CONSTRAINT entitlement_pkey PRIMARY KEY (tenant_id);
ALTER TABLE ONLY public.file_copy
    ADD CONSTRAINT file_copy_pkey PRIMARY KEY (instance_id, key);
ALTER TABLE ONLY public.file_link
    ADD CONSTRAINT file_link_pkey PRIMARY KEY (instance_id);
ALTER TABLE ONLY public.file_remap
    ADD CONSTRAINT file_remap_pkey PRIMARY KEY (instance_id, key);
ALTER TABLE ONLY public.fleet_result
    ADD CONSTRAINT fleet_result_pkey PRIMARY KEY (job_id, locator);
ALTER TABLE ONLY public.instance
    ADD CONSTRAINT instance_job_id_key UNIQUE (job_id);
ALTER TABLE ONLY public.instance_node
    ADD CONSTRAINT instance_node_pkey PRIMARY KEY (instance_id, name);
ALTER TABLE ONLY public.instance
    ADD CONSTRAINT instance_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.job
    ADD CONSTRAINT job_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.job_transition
    ADD CONSTRAINT job_transition_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.journal_entry
    ADD CONSTRAINT journal_entry_id_key UNIQUE (id);
ALTER TABLE ONLY public.journal_entry
    ADD CONSTRAINT journal_entry_pkey PRIMARY KEY (tenant_id, sequence);
ALTER TABLE ONLY public.keyring
    ADD CONSTRAINT keyring_pkey PRIMARY KEY (singleton);
ALTER TABLE ONLY public.login_attempt
    ADD CONSTRAINT login_attempt_pkey PRIMARY KEY (key);
ALTER TABLE ONLY public.move
    ADD CONSTRAINT move_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.move
    ADD CONSTRAINT move_window_id_key UNIQUE (window_id);
ALTER TABLE ONLY public.rehome_schema_version
    ADD CONSTRAINT rehome_schema_version_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.release
    ADD CONSTRAINT release_pkey PRIMARY KEY (version);
ALTER TABLE ONLY public.resource
    ADD CONSTRAINT resource_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.route_dispute
    ADD CONSTRAINT route_dispute_pkey PRIMARY KEY (tenant_id);
ALTER TABLE ONLY public.scheduled_task
    ADD CONSTRAINT scheduled_task_pkey PRIMARY KEY (name);
ALTER TABLE ONLY public.store
    ADD CONSTRAINT store_pkey PRIMARY KEY (locator);
ALTER TABLE ONLY public.store_schema
    ADD CONSTRAINT store_schema_pkey PRIMARY KEY (locator);
ALTER TABLE ONLY public.tenant_runtime
    ADD CONSTRAINT tenant_runtime_enterprise_id_key UNIQUE (enterprise_id);
ALTER TABLE ONLY public.tenant_runtime
    ADD CONSTRAINT tenant_runtime_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.tenant_runtime
    ADD CONSTRAINT tenant_runtime_primary_domain_key UNIQUE (primary_domain);
ALTER TABLE ONLY public.upgrade_task
    ADD CONSTRAINT upgrade_task_job_id_key UNIQUE (job_id);
ALTER TABLE ONLY public.upgrade_task
    ADD CONSTRAINT upgrade_task_pkey PRIMARY KEY (task_id);
ALTER TABLE ONLY public.webhook_cursor
    ADD CONSTRAINT webhook_cursor_pkey PRIMARY KEY (webhook);
ALTER TABLE ONLY public.webhook_delivery
    ADD CONSTRAINT webhook_delivery_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.webhook_delivery
    ADD CONSTRAINT webhook_delivery_webhook_event_id_key UNIQUE (webhook, event_id);
CREATE INDEX api_token_by_age ON public.api_token USING btree (created_at DESC, id DESC);
CREATE INDEX approval_by_job ON public.approval USING btree (job_id, requested_at);
CREATE INDEX approval_by_time ON public.approval USING btree (requested_at, id);
CREATE UNIQUE INDEX approval_one_pending ON public.approval USING btree (job_id) WHERE (status = 'pending'::text);
CREATE INDEX audit_event_class ON public.audit_event USING btree (class, occurred_at, seq);
CREATE INDEX audit_event_terms ON public.audit_event USING gin (terms) WITH (fastupdate=off);
CREATE INDEX audit_event_time ON public.audit_event USING btree (occurred_at, seq);
CREATE INDEX console_session_by_account ON public.console_session USING btree (account_id);
CREATE INDEX domain_by_tenant ON public.domain USING btree (tenant_id);
CREATE UNIQUE INDEX file_link_one_home ON public.file_link USING btree (tenant_id) WHERE at_own;
CREATE INDEX instance_by_tenant ON public.instance USING btree (tenant_id, id);
CREATE UNIQUE INDEX instance_one_active ON public.instance USING btree (tenant_id) WHERE (status = 'active'::text);
CREATE INDEX job_by_kind ON public.job USING btree (kind, created_at DESC, id DESC);
CREATE INDEX job_by_parent ON public.job USING btree (parent_id) WHERE (parent_id IS NOT NULL);
CREATE INDEX job_by_retry_of ON public.job USING btree (retry_of) WHERE (retry_of IS NOT NULL);
CREATE INDEX job_by_tenant ON public.job USING btree (tenant_id, created_at DESC, id DESC);
CREATE UNIQUE INDEX job_idempotency ON public.job USING btree (kind, idempotency_key);
CREATE UNIQUE INDEX job_one_at_a_time ON public.job USING btree (lock_key) WHERE (status <> 'finished'::text);
CREATE INDEX job_transition_by_job ON public.job_transition USING btree (job_id, id);
CREATE INDEX job_unfinished ON public.job USING btree (status, run_at) WHERE (status <> 'finished'::text);
CREATE INDEX journal_entry_by_expiry ON public.journal_entry USING btree (expires);
CREATE INDEX move_by_provisioning ON public.move USING btree (provisioning_id);
CREATE UNIQUE INDEX release_one_stable ON public.release USING btree (stable) WHERE stable;
CREATE INDEX resource_by_job ON public.resource USING btree (job_id);
CREATE INDEX resource_by_tenant ON public.resource USING btree (tenant_id);
CREATE INDEX resource_due ON public.resource USING btree (remove_after) WHERE (state = 'retired'::text);
CREATE UNIQUE INDEX resource_one_owner ON public.resource USING btree (kind, name) WHERE (state <> 'removed'::text);
CREATE INDEX tenant_runtime_behind ON public.tenant_runtime USING btree (enterprise_id) WHERE guard_behind;
CREATE INDEX tenant_runtime_by_mode ON public.tenant_runtime USING btree (mode);
CREATE INDEX tenant_runtime_by_primary ON public.tenant_runtime USING btree (primary_store);
CREATE INDEX tenant_runtime_by_secondary ON public.tenant_runtime USING btree (secondary_store) WHERE (secondary_store IS NOT NULL);
CREATE INDEX tenant_runtime_by_status ON public.tenant_runtime USING btree (status);
CREATE INDEX webhook_delivery_due ON public.webhook_delivery USING btree (webhook, due_at) WHERE (status = 'waiting'::text);
CREATE TRIGGER append_only BEFORE DELETE OR UPDATE OR TRUNCATE ON public.audit_event FOR EACH STATEMENT EXECUTE FUNCTION public.audit_append_only();
CREATE TRIGGER revise BEFORE UPDATE ON public.tenant_runtime FOR EACH ROW EXECUTE FUNCTION public.tenant_runtime_revise();
CREATE TRIGGER skip_taken_domain BEFORE INSERT ON public.tenant_runtime FOR EACH ROW EXECUTE FUNCTION public.skip_taken_domain();
ALTER TABLE ONLY public.api_token
    ADD CONSTRAINT api_token_account_id_fkey FOREIGN KEY (account_id) REFERENCES public.account(id);
ALTER TABLE ONLY public.approval_vote
    ADD CONSTRAINT approval_vote_approval_id_requester_id_fkey FOREIGN KEY (approval_id, requester_id) REFERENCES public.approval(id, requester_id);
ALTER TABLE ONLY public.console_session
    ADD CONSTRAINT console_session_account_id_fkey FOREIGN KEY (account_id) REFERENCES public.account(id);
ALTER TABLE ONLY public.domain_change
    ADD CONSTRAINT domain_change_tenant_id_fkey FOREIGN KEY (tenant_id) REFERENCES public.enterprise(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.domain
    ADD CONSTRAINT domain_tenant_id_fkey FOREIGN KEY (tenant_id) REFERENCES public.enterprise(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.edge_hold
    ADD CONSTRAINT edge_hold_tenant_id_fkey FOREIGN KEY (tenant_id) REFERENCES public.enterprise(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.entitlement
    ADD CONSTRAINT entitlement_tenant_id_fkey FOREIGN KEY (tenant_id) REFERENCES public.enterprise(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.file_copy
    ADD CONSTRAINT file_copy_instance_id_fkey FOREIGN KEY (instance_id) REFERENCES public.file_link(instance_id) ON DELETE CASCADE;
ALTER TABLE ONLY public.file_remap
    ADD CONSTRAINT file_remap_instance_id_fkey FOREIGN KEY (instance_id) REFERENCES public.file_link(instance_id) ON DELETE CASCADE;
ALTER TABLE ONLY public.fleet_result
    ADD CONSTRAINT fleet_result_job_id_fkey FOREIGN KEY (job_id) REFERENCES public.job(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.instance_node
    ADD CONSTRAINT instance_node_instance_id_fkey FOREIGN KEY (instance_id) REFERENCES public.instance(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.instance_node
    ADD CONSTRAINT instance_node_version_fkey FOREIGN KEY (version) REFERENCES public.release(version);
ALTER TABLE ONLY public.instance
    ADD CONSTRAINT instance_version_fkey FOREIGN KEY (version) REFERENCES public.release(version);
ALTER TABLE ONLY public.job
    ADD CONSTRAINT job_parent_id_fkey FOREIGN KEY (parent_id) REFERENCES public.job(id) ON DELETE SET NULL;
ALTER TABLE ONLY public.job
    ADD CONSTRAINT job_retry_of_fkey FOREIGN KEY (retry_of) REFERENCES public.job(id) ON DELETE SET NULL;
ALTER TABLE ONLY public.job_transition
    ADD CONSTRAINT job_transition_job_id_fkey FOREIGN KEY (job_id) REFERENCES public.job(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.journal_entry
    ADD CONSTRAINT journal_entry_tenant_id_fkey FOREIGN KEY (tenant_id) REFERENCES public.enterprise(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.move
    ADD CONSTRAINT move_id_fkey FOREIGN KEY (id) REFERENCES public.job(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.move
    ADD CONSTRAINT move_provisioning_id_fkey FOREIGN KEY (provisioning_id) REFERENCES public.job(id) ON DELETE SET NULL;
ALTER TABLE ONLY public.move
    ADD CONSTRAINT move_rollback_of_fkey FOREIGN KEY (rollback_of) REFERENCES public.move(id);
ALTER TABLE ONLY public.move
    ADD CONSTRAINT move_window_id_fkey FOREIGN KEY (window_id) REFERENCES public.job(id);
ALTER TABLE ONLY public.store_schema
    ADD CONSTRAINT store_schema_locator_fkey FOREIGN KEY (locator) REFERENCES public.store(locator) ON DELETE CASCADE;
ALTER TABLE ONLY public.tenant_runtime
    ADD CONSTRAINT tenant_runtime_enterprise_id_fkey FOREIGN KEY (enterprise_id) REFERENCES public.enterprise(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.tenant_runtime
    ADD CONSTRAINT tenant_runtime_primary_store_fkey FOREIGN KEY (primary_store) REFERENCES public.store(locator);
ALTER TABLE ONLY public.tenant_runtime
    ADD CONSTRAINT tenant_runtime_secondary_store_fkey FOREIGN KEY (secondary_store) REFERENCES public.store(locator);
ALTER TABLE ONLY public.upgrade_task
    ADD CONSTRAINT upgrade_task_job_id_fkey FOREIGN KEY (job_id) REFERENCES public.job(id) ON DELETE CASCADE;

UPDATE public.job SET deadline = NULL;
UPDATE public.move SET rollback_deadline = now() + '1 day' WHERE rollback_deadline IS NOT NULL;
