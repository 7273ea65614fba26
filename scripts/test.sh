#!/usr/bin/env bash
# Installs what is missing, and runs all the tests.
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/install-dependencies.sh --tests
# The tests run whole simulations, so they need the optimised build.
cargo test --release --locked
TURBIDITY=$(realpath "${CARGO_TARGET_DIR:-target}/release/turbidity") target/venv/bin/pytest -q tests
