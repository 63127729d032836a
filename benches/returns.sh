#!/usr/bin/env bash
# What the default settings earn, for vanilla and R², on seeds 0 to 4. They were tuned on seeds from 100.
#
#     cargo build --release && benches/returns.sh
set -euo pipefail
binary="${1:-target/release/r2mdp}"
folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT

r2=(--set l2 --constraint free --transition-radius 1e-4 --reward-radius 1e-4)
for task in cartpole acrobot mountaincar; do
    echo "$task, vanilla"
    "$binary" train "$task" --seeds 5 --out "$folder/$task-vanilla"
    echo "$task, R²"
    "$binary" train "$task" --seeds 5 --out "$folder/$task-r2" "${r2[@]}"
done
