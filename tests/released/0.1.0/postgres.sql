CREATE TABLE indexlog.format (version integer NOT NULL);
INSERT INTO indexlog.format VALUES (1);

CREATE TABLE indexlog.headers (
    position bigint PRIMARY KEY,
    header bytea NOT NULL,
    hash bytea NOT NULL,
    signature bytea
);

CREATE TABLE indexlog.payloads (position bigint PRIMARY KEY, payload bytea NOT NULL);
-- The columns of closes do not compress, and trying takes time.
ALTER TABLE indexlog.payloads ALTER payload SET STORAGE EXTERNAL;

CREATE FUNCTION indexlog.refuse() RETURNS trigger LANGUAGE plpgsql
    AS $$BEGIN RAISE 'the log is append-only'; END$$;
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON indexlog.headers EXECUTE FUNCTION indexlog.refuse();
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON indexlog.payloads EXECUTE FUNCTION indexlog.refuse();
-- Also in a session that calls itself a replica.
ALTER TABLE indexlog.headers ENABLE ALWAYS TRIGGER append_only;
ALTER TABLE indexlog.payloads ENABLE ALWAYS TRIGGER append_only;
