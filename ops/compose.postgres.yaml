# A trial on one machine. Set DATABASE_PASSWORD, and API_TOKEN of 16 or more characters. Then:
#   docker compose --file ops/compose.postgres.yaml run --rm api demo
#   docker compose --file ops/compose.postgres.yaml up
name: indexlog-postgres

services:
  store:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: indexlog
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD:?}
      POSTGRES_INITDB_ARGS: --data-checksums
    volumes: ["log:/var/lib/postgresql/data"]
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "indexlog"]
      interval: 2s
      retries: 30

  api:
    build: { context: .., dockerfile: ops/Containerfile }
    restart: unless-stopped
    command: ["serve", "--listen", "0.0.0.0:4000", "--tokens", "/run/secrets/tokens"]
    environment:
      # Without TLS, since the store can be reached only from this file's network.
      INDEXLOG_LOG: postgres://indexlog@store/indexlog?sslmode=disable
      PGPASSWORD: ${DATABASE_PASSWORD:?}
    secrets: [tokens]
    ports: ["127.0.0.1:4000:4000"]
    volumes: ["snapshots:/data"]
    depends_on:
      store: { condition: service_healthy }

secrets:
  tokens: { environment: API_TOKEN }

volumes:
  log:
  snapshots:
