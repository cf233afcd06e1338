-- Run as the log's owner, after the first write has made the schema. Then: CREATE USER ... IN ROLE indexlog_reader.
-- Neither role owns the tables, so neither can remove the triggers that keep them append-only.
CREATE ROLE indexlog_reader;
GRANT USAGE ON SCHEMA indexlog TO indexlog_reader;
GRANT SELECT ON ALL TABLES IN SCHEMA indexlog TO indexlog_reader;

CREATE ROLE indexlog_writer IN ROLE indexlog_reader;
GRANT INSERT ON indexlog.headers, indexlog.payloads TO indexlog_writer;
