#!/bin/sh
# Usage: stamp.sh
# Asks an RFC 3161 authority to sign the hash of the log's head with the time, and keeps its answer in the log.
# INDEXLOG_TSA_URL is the authority's address, and INDEXLOG_TSA_CA a file with the certificate of its root.
set -eu
: "${INDEXLOG_TSA_URL:?name the time-stamp authority}" "${INDEXLOG_TSA_CA:?name the file with the root certificate of the authority}"
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT

report=$(indexlog head --format csv)
position=$(echo "$report" | tail -n 1 | cut -d , -f 1)
hash=$(echo "$report" | tail -n 1 | cut -d , -f 2)

openssl ts -query -sha256 -digest "$hash" -cert -out "$work/head.tsq"
curl --silent --show-error --fail --max-time 60 --max-filesize 1000000 --header 'Content-Type: application/timestamp-query' \
  --data-binary "@$work/head.tsq" --output "$work/head.tsr" --url "$INDEXLOG_TSA_URL"
# Against the query, so that an answer for another hash or to an earlier request is refused.
openssl ts -verify -queryfile "$work/head.tsq" -in "$work/head.tsr" -CAfile "$INDEXLOG_TSA_CA"
indexlog record time-stamp "$work/head.tsr" --summary "RFC 3161 time stamp of entry $position, whose hash is $hash"
