#!/usr/bin/env bash
# Writes a synthetic log with every kind of event, and the answers that this version gives.
# Usage: make.sh NEW-FOLDER, with `indexlog` on the path.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
mkdir "$1"
out=$(cd "$1" && pwd) scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
cd "$scratch"
cp "$root"/examples/quickstart/* .
unset INDEXLOG_KEY
export INDEXLOG_LOG=log.db INDEXLOG_ACTOR=maker

load() { cat > "$1.csv"; indexlog import "$1" "$1.csv" "${@:2}"; }
head_position() { indexlog head --format csv | tail -n 1 | cut -d , -f 1; }
as_checker() { indexlog "$1" "$(head_position)" "${@:2}" --actor checker --key "${INDEXLOG_KEY:+checker}"; }
correct() { printf '%b' "$2" > fix.csv; indexlog correction propose "$1" "${@:3}" fix.csv --reason Synthetic; }

for kind in instruments actions prices; do indexlog import $kind $kind.csv; done
indexlog define trio.toml

load instruments <<END
id,currency,name,isin,ticker,country,tax_country,exchange,issuer,type,date
DELTA,GBp,Synthetic Delta,XS0000000009,DLT,GB,DE,XETR,Delta,reit,
DELTA,GBp,,,DLT2,,,,,,2024-04-04
$(for id in E F G H I J K L; do echo "$id,EUR,Synthetic $id,,,DE,,XETR,,,"; done)
END
load actions <<END
ex_date,id,type,amount,currency,new,old,price,other_id,basis,tax_rate
2024-03-27,E,bonus,,,1,10,,,,
2024-03-27,E,dividend,1,EUR,,,,,old,0.1
2024-03-28,F,special_dividend,2,,,,,,,
2024-03-28,G,return_of_capital,1,,,,,,,
2024-03-28,H,capital_reduction,,,9,10,,,,
2024-04-03,E,rights,0.5,,1,5,30,,,
2024-04-03,F,buyback,,,1,20,60,,,
2024-04-04,G,spin_off,,,1,10,40,L,,
2024-04-04,DELTA,dividend,0.1,GBP,,,,,,
2024-04-05,H,acquisition,5,,1,2,,E,,
2024-04-05,I,delisting,,,,,,,,
2024-04-08,J,insolvency,,,,,1,,,
2024-04-08,K,nationalisation,,,,,45,,,
END
days=(2024-03-26 2024-03-27 2024-03-28 2024-04-02 2024-04-03 2024-04-04 2024-04-05 2024-04-08)
for n in "${!days[@]}"; do
  echo "${days[n]},DELTA,80$n.5,"
  step=0
  for id in E F G H I J K L; do echo "${days[n]},$id,$((46 + (n * 7 + ++step * 3) % 5)).$step$n,${step}00"; done
  [ "$n" -lt 5 ] || printf '%s,%s,\n' "${days[n]}" "ALFA,53.$n" "${days[n]}" "BRAVO,50.$n" "${days[n]}" "CHARLIE,20.$n"
done | grep -v ^2024-04-04,F | sed '1i date,id,close,volume' | sed '$a 2024-04-08,NOBODY,1,' | load prices --skip-unknown
for n in "${!days[@]}"; do echo "${days[n]},EUR,GBP,0.85$n,Synthetic"; done | sed '1i date,base,quote,rate,source' | load fx
n=0
for id in DELTA E F G H I J K L; do
  echo "2024-03-26,$id,$((++n + 10))000,$([ $((n % 2)) = 0 ] && echo Even || echo Odd),$n.5,$([ $id = L ] && echo yes || echo no)"
done | sed '1i date,id,shares_outstanding,sector,esg_score,controversial_weapons' | load attributes
load calendars <<END
calendar,date,status,through,week,country,reason
SYNTH,2024-01-01,covers,2039-12-31,mon-fri,DE,
SYNTH,2024-03-29,closed,,,,Synthetic holiday
SYNTH,2024-04-01,closed,,,,
SYNTH,2024-03-28,early-close,,,,
SYNTH,2024-06-01,open,,,,
END
load disruptions <<< $'date,exchange,id,reason\n2024-04-04,XAMS,,Synthetic\n2024-04-04,,K,Synthetic'
load tax-rates <<< $'date,country,rate\n2024-04-04,DE,0.3'

cat > ruled.toml <<END
id = "ruled"
name = "Synthetic, by rules"
currency = "EUR"
calendar = "SYNTH"
base_date = 2024-03-26
base_level = 100
variants = ["PR", "GTR", "NTR", "AR"]
attributes = { sector = "text", controversial_weapons = "flag" }
screens = [{ name = "Weapons", rule = "not controversial_weapons" }]
selection = { rank = ["highest market_cap"], count = 8, replace_ended = true }
weighting = { method = "market-cap", hold = "fixed-shares", cap = "15%", group = { by = "sector", cap = "55%" } }
schedule = { months = [4], rebalance = "first trading day", selection = "2 trading days before the rebalance" }
actions.spin_off = "add-child"
fee.rate = "1%"
rounding.level = 6
withholding.DE = 0.25
publication = { sign_off = true, notice_trading_days = 5 }
END
indexlog define ruled.toml
load tax-rates <<< $'date,country,rate,index\n2024-03-28,DE,0.2,ruled'
load decisions <<END
date,index,type,id,other_id,value,reason
2024-03-27,ruled,waive,,,group-cap,Synthetic
2024-03-27,ruled,include,DELTA,,,Synthetic
2024-03-27,ruled,exclude,L,,,Synthetic
2024-04-03,ruled,treatment,E,,subscribe,Synthetic
2024-04-03,ruled,shares,F,,1.1,Synthetic
2024-04-04,ruled,add,ALFA,,0.05,Synthetic
2024-04-05,ruled,replace,ALFA,BRAVO,,Synthetic
2024-04-08,ruled,remove,BRAVO,,,Synthetic
2024-06-03,trio,postpone,,,2024-07-03,Synthetic
END
load history <<< $'date,index,variant,level\n2024-03-25,trio,PR,998.50\n2024-03-25,outside,PR,77.125'
load rates <<< $'date,id,rate\n2024-03-25,SYNTH-ON,-0.001'
load fx <<< $'date,base,quote,rate,tenor\n2024-04-08,EUR,GBP,0.861,1M'
load compositions <<< $'date,index,id,weight\n2024-04-08,trio,ALFA,60\n2024-04-08,trio,CHARLIE,40'
indexlog announce ruled --date 2024-03-27
load prices <<< $'date,id,close\n2024-04-09,L,48'
load ticks <<< $'time,id,price\n2024-04-08T10:00:00.5Z,ALFA,54\n2024-04-08T10:00:01Z,EUR/GBP,0.86'
correct prices 'date,id,close\n2024-04-09,L,48' --withdraw
load instruments <<< $'id,currency\nM,USD'

# The keys are public: their seeds are 1, 2 and 3.
n=0
for name in maker checker leaver; do printf 'indexlog-secret-key:%064x\n' $((++n)) > $name; done
cat > operators.csv <<END
name,key,roles
maker,4cb5abf6ad79fbf5abbccafcc269d85cd2651ed4b885b5869f241aedf0a5ba29,administrator security committee
checker,7422b9887598068e32c4448a949adb290d0f4e35b9e01b0ee5f1a1e600fe2674,approver oversight
leaver,f381626e41e7027ea431bfe3009e94bdd25a746beec468948d6c3c7c5dc9a54b,submitter
END
export INDEXLOG_KEY=maker
indexlog operators register operators.csv --reason Synthetic
as_checker approve
indexlog operators revoke leaver --reason Synthetic

indexlog publish trio --through 2024-04-05
indexlog publish ruled --accept all --reason Synthetic
as_checker approve
before=$(head_position)
correct prices 'date,id,close\n2024-04-05,ALFA,54.6'
as_checker approve
correct actions 'ex_date,id,type,amount\n2024-04-02,BRAVO,dividend,1.6'
as_checker approve --outcome link --reason Synthetic
correct fx 'date,base,quote,rate,source\n2024-04-03,EUR,GBP,0.86,Synthetic'
as_checker approve --outcome forward --reason Synthetic
correct prices 'date,id,close\n2024-04-04,BRAVO,51'
as_checker reject --reason Synthetic
indexlog publish trio

sed '1a effective = 2038-01-04\nversion = "2"' trio.toml | sed 's/\[1, 4, 7, 10\]/[4]/' > later.toml
indexlog define later.toml --reason Synthetic
as_checker approve
indexlog terminate ruled --last-date 2039-06-30 --reason Synthetic
as_checker approve
echo 'A synthetic letter.' > letter.txt
indexlog record complaint letter.txt --index trio --summary Synthetic --date 2024-04-08
indexlog record complaint --closes "$(head_position)" --summary Synthetic --date 2024-04-09
indexlog terminate trio --last-date 2039-12-30 --reason Synthetic

indexlog verify
indexlog backup "$out/log.sqlite"
indexlog export "$out/log.jsonl"
indexlog audit-pack trio --from 2024-04-03 --out pack
cp pack/log.jsonl "$out/pack.jsonl"
cp "$root/crates/log/src/stores/postgres/schema.sql" "$out/postgres.sql"
while read -r command; do
  # shellcheck disable=SC2086 # It is a list of arguments.
  answer=$(indexlog $command --format json)
  echo "[\"$command\", $(tr -d '\n' <<< "$answer")]"
done > "$out/answers.jsonl" <<END
head
indices
indices --versions
instruments
prices DELTA
prices L
calendars SYNTH
levels trio
levels trio --published
levels trio --published --known-at $before
levels ruled
levels ruled --published
composition ruled --date 2024-04-08 --variant NTR
composition ruled --date 2024-04-02 --at open
composition ruled --date 2024-03-28 --at proforma
schedule trio --from 2024-01-01 --to 2024-12-31
review ruled --date 2024-03-27
review ruled --date 2024-03-27 --part funnel
review ruled --date 2024-03-27 --part changes
actions ruled --date 2024-04-02
esg ruled --date 2024-04-08
intraday trio --time 2024-04-08T11:00:00Z
explain trio --date 2024-04-05 --part level
explain ruled --date 2024-04-04 --variant NTR --part members
explain ruled --date 2024-04-04 --variant NTR --part changes
history trio --date 2024-04-05
diff trio --since $before
proposals
notices
records
operators
status --date 2024-04-09
log --last 6
END
