# A trial on one machine. Set API_TOKEN, of 16 or more characters. Then:
#   docker compose --file ops/compose.kurrentdb.yaml run --rm api demo
#   docker compose --file ops/compose.kurrentdb.yaml up
name: indexlog-kurrentdb

services:
  store:
    image: kurrentplatform/kurrentdb:25.0.1
    restart: unless-stopped
    # Without TLS or users, since it can be reached only from this file's network.
    command: ["--insecure"]
    volumes: ["log:/var/lib/kurrentdb"]

  api:
    build: { context: .., dockerfile: ops/Containerfile }
    restart: unless-stopped
    command: ["serve", "--listen", "0.0.0.0:4000", "--tokens", "/run/secrets/tokens"]
    environment:
      INDEXLOG_LOG: kurrentdb://store:2113?tls=false&retry_seconds=60
    secrets: [tokens]
    ports: ["127.0.0.1:4000:4000"]
    volumes: ["snapshots:/data"]
    depends_on: [store]

secrets:
  tokens: { environment: API_TOKEN }

volumes:
  log:
  snapshots:
