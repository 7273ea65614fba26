#!/usr/bin/env bash
# Installs what is missing, builds, runs the lock exchange on two ranks and plots it.
# Arguments go to turbidity, as in: scripts/quickstart.sh --set time.end=2
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/install-dependencies.sh
cargo build --release --locked
program=${CARGO_TARGET_DIR:-target}/release/turbidity

export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
mpirun -n 2 "$program" cases/lock_exchange.toml --resume "$@"
"$program" plot lock_exchange_output
