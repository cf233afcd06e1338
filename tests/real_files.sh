#!/usr/bin/env bash
# Files as vendors published them, each with a result that is known.
# Usage: real_files.sh BINARY FOLDER. The files belong to others, so they are not in the project.
set -euo pipefail
indexlog=$1 files=$2
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
export INDEXLOG_LOG=$scratch/log.db INDEXLOG_ACTOR=maker

has() { grep -qF -- "$2" <<< "$1" || { echo "real files: expected '$2' in: $1" >&2; exit 1; }; }
load() { local kind=$1 file=$2; shift 2; "$indexlog" import "$kind" "$files/$file" "$@" 2>&1 || echo refused; }
close() { has "$("$indexlog" prices "$1" --from "$2" --to "$2" --format csv | cut -d, -f 1,2 | tr '\n' ';')" "$2,$3;"; }
said() { "$indexlog" log "$@" --format csv; }

printf 'id,currency\nJNJ,USD\nAAPL,USD\nDAX,EUR\n^DJI,USD\nDD,USD\nDJIA,USD\nAET.L,GBp\n4063.T,JPY\n' | "$indexlog" import instruments - > /dev/null

has "$(load fx ecb-eurofxref-hist.csv)" Recorded
for entry in $(said --kind fx --date 2014-04-11 | tail -n +2 | cut -d, -f 1); do said "$entry"; done > "$scratch/fx"
has "$(grep 2014-04-11 "$scratch/fx")" '1.2161 CHF'
has "$(load prices yahoo-JNJ.csv --id JNJ)" 'already adjusted for splits'
close JNJ 2008-12-31 59.830002
has "$(load prices nasdaq-AAPL.csv --id AAPL)" Recorded
close AAPL 2020-02-28 273.36
has "$(load prices ariva-DAX.csv --id DAX)" Recorded
close DAX 2020-12-30 13718.78
has "$(load prices yfinance-DJI.csv)" Recorded
close ^DJI 2025-09-08 45514.95
has "$(load prices alphavantage-DD.csv --id DD)" Recorded
close DD 2019-11-13 69.95
has "$(load prices investing-DJIA-monthly.csv --id DJIA)" 'give --date-order'
has "$(load prices investing-DJIA-monthly.csv --id DJIA --date-order month)" Recorded
close DJIA 2025-03-01 42591.83
has "$(load prices yfinance-AET.L-100x.csv --id AET.L | grep 'on 2022-05-20')" '100-fold change of unit'
has "$(load prices yfinance-4063.T-split.csv --id 4063.T | grep 'on 2023-03-29')" 'fell 5-fold'
has "$(load actions yfinance-4063.T-split.csv --id 4063.T | grep 'on 2023-03-30')" 'wrong date'

holdings() {
  local stock=$1 file=$2 remark=$3; shift 3
  export INDEXLOG_LOG=$scratch/$file.db
  has "$(load instruments "$file" --skip-repeated "$@")" "$remark"
  has "$(load attributes "$file" --set date=2024-01-02 --skip-repeated --skip-unknown)" Recorded
  has "$("$indexlog" instruments --format csv)" "$stock"
}
holdings NESN,CHF,,CH,,XSWX ishares-de-holdings.csv 'is repeated'
holdings GS,USD spdr-DIA-holdings.xlsx 'it is a footer'
# The fund's holdings are also a list. It lies ahead, since this log has no closes.
printf '%s\n' 'id = "fund"' 'name = "Fund"' 'currency = "USD"' 'calendar = "XNYS"' 'base_date = 2024-01-02' 'base_level = 100' \
  'variants = ["PR"]' 'weighting.method = "given"' > "$scratch/fund.toml"
"$indexlog" define "$scratch/fund.toml" > /dev/null
has "$(load compositions spdr-DIA-holdings.xlsx --set date=2024-01-02 --set index=fund --ignore Weight)" 'Recorded 30 rows'
has "$(said --kind compositions)" '30 members by shares'
holdings MMM,USD sp500-financials.csv Recorded --set currency=USD
echo "real files: all twelve are read as expected"
