#!/bin/sh
# Usage: daily.sh INBOX KEPT
# Imports INBOX/KIND.csv, publishes, and leaves a backup and the head's hash in KEPT, which belongs on another machine.
# INDEXLOG_LOG names the log. It stops at the first failure, and can be run again.
set -eu
inbox=$1
kept=$2
mkdir -p "$kept"

if [ -s "$kept/heads.csv" ]; then
  indexlog verify --head "$(tail -n 1 "$kept/heads.csv" | cut -d , -f 2)"
fi

# Actions go before the closes that they explain.
for kind in calendars instruments tax-rates fx actions disruptions attributes prices decisions; do
  if [ -f "$inbox/$kind.csv" ]; then
    indexlog import "$kind" "$inbox/$kind.csv"
  fi
done
indexlog publish --all

rm -f "$kept/new.db"
report=$(indexlog backup "$kept/new.db" --format csv)
head=$(echo "$report" | tail -n 1)
mv "$kept/new.db" "$kept/${head%,*}.db"
echo "$head" >> "$kept/heads.csv"
indexlog status
