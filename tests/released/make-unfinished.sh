#!/bin/sh
# Usage: make-unfinished.sh INDEXLOG FILE
# Exports a synthetic log that a later release has to finish: it has a member that was removed on its ex-date, which 0.1.0
# calculated wrongly, and a correction and a sign-off that still wait.
set -eu
indexlog=$1
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
export INDEXLOG_LOG="$work/log.db" INDEXLOG_ACTOR=maker

load() {
  printf '%b' "$2" > "$work/$1.csv"
  "$indexlog" import "$1" "$work/$1.csv"
}

define() {
  cat > "$work/$1.toml" <<END
id = "$1"
name = "Synthetic"
currency = "USD"
calendar = "weekdays"
base_date = 2024-01-02
base_level = 1000
variants = ["PR", "GTR"]
weighting.method = "equal"
basket.members = $2
publication.sign_off = $3
END
  "$indexlog" define "$work/$1.toml"
}

load instruments 'id,currency,country\nA,USD,US\nB,USD,US\nC,USD,US\nD,USD,US\n'
load actions 'ex_date,id,type,amount\n2024-01-04,A,dividend,10\n'
load prices 'date,A,B,C,D\n2024-01-02,100,100,100,100\n2024-01-03,100,100,100,102\n2024-01-04,90,100,101,104\n'
define removed '["A", "B"]' false
define corrected '["C"]' false
define signed '["D"]' true
load decisions 'date,index,type,id,reason\n2024-01-04,removed,remove,A,Synthetic\n'
"$indexlog" publish --all
printf 'date,id,close\n2024-01-04,C,103\n' > "$work/fix.csv"
"$indexlog" correction propose prices "$work/fix.csv" --reason Synthetic
"$indexlog" export "$2"
