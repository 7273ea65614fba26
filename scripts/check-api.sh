#!/usr/bin/env bash
# Checks that the library still offers everything that was public in its release.
# It needs the git history, and on first use compiles cargo-semver-checks into the folder TOOLS.
set -euo pipefail
cd "$(dirname "$0")/.."

release=fa329ec
# It must know the toolchain's version of rustdoc's JSON, so a newer Rust may need a newer one.
version=0.51.0
tools=${TOOLS:-target/tools}

scripts/install-dependencies.sh
# Unoptimised, it compiles far sooner. Its own manifest would optimise its dependencies.
CARGO_PROFILE_DEV_DEBUG=0 cargo install --debug --locked --root "$tools" \
    --config 'profile.dev.package."*".opt-level=0' --version "$version" cargo-semver-checks
# Whatever the version numbers say, a minor release may add to the API and break none of it.
"$tools/bin/cargo-semver-checks" semver-checks --baseline-rev "$release" --release-type minor
