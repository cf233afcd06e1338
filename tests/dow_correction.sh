#!/usr/bin/env bash
# A real error, start to end: four closes of the Dow on 2015-09-30 were wrong at their source.
# The published levels show the day, a second vendor shows the closes, and a correction restates the level.
# Usage: dow_correction.sh BINARY CASE_FOLDER. The data belongs to others, so it is not in the project.
set -euo pipefail
indexlog=$1 case=$2
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
export INDEXLOG_LOG=$scratch/log.db INDEXLOG_ACTOR=maker

expect() { [ "$1" = "$2" ] || { echo "dow correction: expected '$2', found '$1'" >&2; exit 1; }; }
cells() { local fields=$1; shift; "$indexlog" "$@" --format csv | tail -n 1 | cut -d, -f "$fields"; }
published() { cells 3 levels dow --published --to 2015-09-30 "$@"; }

for kind in instruments prices actions; do "$indexlog" import "$kind" "$case/$kind.csv" > /dev/null; done
"$indexlog" define "$case/dow.toml" > /dev/null
"$indexlog" import decisions "$case/decisions.csv" > /dev/null
# The source lists one dividend of Verizon twice in January 2015. A price index does not use it.
"$indexlog" publish dow --through 2015-10-01 --accept repeated-action:VZ --reason 'Not used by a price index' > /dev/null
differences() { local field=$1; shift; { "$indexlog" reconcile "$@" --format csv || true; } | tail -n +2 | cut -d, -f "$field" | xargs; }
grep -E '^index|,2015-' "$case/expected/levels.csv" > "$scratch/published.csv"
expect "$(differences 1 levels "$scratch/published.csv" --tolerance-bp 0.1)" 2015-09-30
expect "$(differences 3 prices "$case/late-closes.csv")" 'AAPL CSCO INTC MSFT'
before=$(cells 1 head)
expect "$(published)" 16281.76
expect "$("$indexlog" import prices "$case/late-closes.csv" 2>&1 | grep -c 'correction propose prices')" 1
expect "$(cells 2-5 correction propose prices "$case/late-closes.csv" --reason 'Wrong at the source')" dow,2015-09-30,1.8,restate
"$indexlog" correction approve "$(cells 1 head)" --actor checker > /dev/null
expect "$(published)" 16284.70
expect "$(published --known-at "$before")" 16281.76
"$indexlog" reconcile levels "$scratch/published.csv" --tolerance-bp 0.1 > /dev/null
"$indexlog" verify > /dev/null
echo "dow correction: 16281.76 is restated as 16284.70"
