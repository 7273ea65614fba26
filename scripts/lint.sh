#!/usr/bin/env bash
# Runs the formatters in check mode, the linters and the type checker.
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/install-dependencies.sh --tests
cargo fmt --check
cargo clippy --release --locked --all-targets -- --deny warnings
target/venv/bin/ruff format --check benches cases scripts tests
target/venv/bin/ruff check benches cases scripts tests
target/venv/bin/mypy
shellcheck .ci/run docker/*.sh scripts/*.sh
echo "the linters found nothing"
