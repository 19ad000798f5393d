#!/usr/bin/env bash
# Runs the commands on each supported Node, and checks that one seed gives the same bytes on all.
# It takes Node's binaries from the registry, so .ci/run calls it apart from the tests.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
data="$root/fixtures"

for major in 20 22 24; do
  mkdir -p "$scratch/$major/results"
  cd "$scratch/$major"
  npm pack --silent "node-$(node -p 'process.platform + "-" + process.arch')@$major" | tail -1 | xargs tar xzf
  [[ $(package/bin/node --version) == v$major.* ]]
  cd results
  run() { ../package/bin/node "$root/bin/mf-$1.js" --quiet "${@:2}"; }

  run split --seed 1 --by last "$data/ratings.csv" train.csv test.csv
  for flags in "-k 20" "-f 10" "--nmf -l1 0.01" "--method "{bias,neighbor,bayes,als} "--method als --half-life 1h"; do
    name=${flags// /}
    # shellcheck disable=SC2086
    run train --seed 1 $flags train.csv "model$name"
    run train --seed 2 --init "model$name" -t 2 "$data/ratings.csv" "resumed$name"
    run predict --json -e ndcg@10 --exclude train.csv test.csv "model$name" "predictions$name" >/dev/null
    run recommend --history test.csv "model$name" "lists$name" 2>/dev/null
  done
  run compare --seed 1 --holdout time --model winner "$data/clicks.csv"
  run tune --seed 1 -s 2 --out best.json --model tuned "$data/train.txt"
  run export --format npy winner
  run audit "$data/train.txt" tuned

  diff -r . "$scratch/20/results"
  echo "the same bytes on Node $(../package/bin/node --version)"
done
