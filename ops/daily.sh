#!/bin/sh
# Usage: daily.sh INBOX KEPT
# Imports INBOX/KIND.csv, publishes, and leaves a backup and the head's hash in KEPT, which belongs on another machine.
# INDEXLOG_LOG names the log. With INDEXLOG_TSA_URL set, stamp.sh has the head time-stamped.
# It stops at the first failure, and can be run again.
set -eu
inbox=$1
kept=$2
mkdir -p "$kept"

if [ -s "$kept/heads.csv" ]; then
  indexlog verify --resume "$kept/verified" --head "$(tail -n 1 "$kept/heads.csv" | cut -d , -f 2)"
fi

# Actions go before the closes that they explain.
for kind in calendars instruments tax-rates fx actions disruptions attributes prices decisions; do
  if [ -f "$inbox/$kind.csv" ]; then
    indexlog import "$kind" "$inbox/$kind.csv"
  fi
done
indexlog publish --all

# A day without its time stamp still gets its backup, and then fails.
stamped=0
if [ -n "${INDEXLOG_TSA_URL:-}" ]; then
  sh "$(dirname "$0")/stamp.sh" || stamped=$?
else
  echo "Warning: INDEXLOG_TSA_URL is not set, so the head has no time stamp from outside" >&2
fi

rm -f "$kept/new.db"
report=$(indexlog backup "$kept/new.db" --format csv)
head=$(echo "$report" | tail -n 1)
mv "$kept/new.db" "$kept/${head%,*}.db"
echo "$head" >> "$kept/heads.csv"
indexlog status
exit "$stamped"
