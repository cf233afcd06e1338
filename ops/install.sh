#!/usr/bin/env bash
# Installs the last commit outside the checkout, from git and from the packaged crates, and runs the demo with each.
# It builds in CARGO_TARGET_DIR if that is set, which saves building the dependencies.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'kill $(jobs -p) 2> /dev/null || true; rm -rf "$scratch"' EXIT
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$scratch/target}
unset INDEXLOG_LOG INDEXLOG_KEY INDEXLOG_SNAPSHOTS
cd "$scratch"

has() { grep -qF -- "$1" || { echo "install: expected '$1'" >&2; exit 1; }; }

# The sources are gone by now, so whatever works is inside the binary.
try() {
  local indexlog=$scratch/$1/bin/indexlog address
  cd "$scratch/$1"
  has solactive-cure <<< "$("$indexlog" demo --log demo.db)"
  has intact <<< "$("$indexlog" verify --log demo.db)"
  has XNYS <<< "$("$indexlog" calendars --log none.db)"
  has '[weighting]' <<< "$("$indexlog" rulebooks indxx-longevity)"
  has audit-pack <<< "$("$indexlog" completions bash)"
  mkfifo said
  "$indexlog" serve --log demo.db --listen 127.0.0.1:0 > said 2> server.log &
  exec 3< said
  address=$(head -n 1 <&3 | cut -d / -f 3)
  has '<title>indexlog' <<< "$(curl --silent --fail --noproxy '*' "http://$address/")"
  has import <<< "$(curl --silent --fail --noproxy '*' "http://$address/pages/overview.js")"
  kill $! && wait $!
  "$indexlog" levels solactive-cure --log demo.db --format csv > levels.csv
}

git clone --quiet "$root" clone
# In a shared build folder, cargo would take another checkout's build of our crates for this one's.
(cd clone && cargo clean --release --workspace)
cargo install --locked --git "file://$scratch/clone" indexlog --root from-git

(cd clone && cargo package --locked --workspace --exclude indexlog-bench --exclude indexlog-testbed --no-verify --target-dir "$scratch/packed")
mkdir crates
patches=()
for crate in packed/package/*.crate; do
  tar -xzf "$crate" -C crates
  folder=$(basename "$crate" .crate)
  has 'Apache License' < "crates/$folder/LICENSE"
  # They are in no registry, so each finds the others here.
  if [ "${folder%-*}" = indexlog ]; then binary=crates/$folder; else
    patches+=(--config "patch.crates-io.${folder%-*}.path='$scratch/crates/$folder'")
  fi
done
has 'overflow-checks = true' < "$binary/Cargo.toml"
rm -rf clone
cargo install --locked --path "$binary" "${patches[@]}" --root from-crates
rm -rf crates

try from-git
try from-crates
cmp "$scratch/from-git/levels.csv" "$scratch/from-crates/levels.csv"
echo "install: both binaries run the demo, with the same levels"
