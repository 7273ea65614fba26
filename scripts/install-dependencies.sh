#!/usr/bin/env bash
# Installs whatever the build lacks on Debian, and with --tests what the tests and linters need.
# On other systems, or with PETSC_DIR set, it leaves the libraries to you: see docs/clusters.md.
set -euo pipefail
cd "$(dirname "$0")/.."

packages=(ca-certificates gcc g++ libclang-dev pkg-config)
if [ -z "${PETSC_DIR:-}" ]; then
    packages+=(libpetsc-real-dev libopenmpi-dev openmpi-bin libhdf5-openmpi-dev)
fi
if [ "${1:-}" = --tests ]; then
    packages+=(git netcdf-bin python3 python3-venv shellcheck)
fi

has() {
    command -v "$1" >/dev/null
}

oldest_rust=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
has_rust() {
    local version
    version=$(rustc --version 2>/dev/null | cut -d ' ' -f 2 || true)
    has cargo && printf '%s\n' "$oldest_rust" "${version:-0}" | sort --check=quiet --version-sort
}

has_linters() {
    { cargo fmt --version && cargo clippy --version; } >/dev/null 2>&1
}

# Installs those of these packages that are missing. If apt lacks one of them, it installs none.
is_updated=false
install_missing() {
    local package status missing=() as_root=(env DEBIAN_FRONTEND=noninteractive)
    has apt-get || return 0
    for package in "$@"; do
        status=$(dpkg-query --show --showformat '${db:Status-Status}' "$package" 2>/dev/null || true)
        [ "$status" = installed ] || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    [ "$(id -u)" = 0 ] || as_root=(sudo "${as_root[@]}")
    # One unreachable source should not stop an install that the others can serve.
    $is_updated || "${as_root[@]}" apt-get update || true
    is_updated=true
    if ! "${as_root[@]}" apt-get install --yes --no-install-recommends "${missing[@]}"; then
        echo "Could not install ${missing[*]}." >&2
        return 1
    fi
}

is_ready=true
if ! install_missing "${packages[@]}"; then
    echo "Install them as root, or use your own libraries: see docs/clusters.md." >&2
    is_ready=false
fi

# Only Debian has the packages of a recent Rust, so they must not share a call with the libraries.
if ! has_rust && ! has rustup; then
    install_missing rustc-web cargo-web || true
fi
if ! has_rust; then
    echo "Rust $oldest_rust or later is needed: get rustup from https://rustup.rs and run" \
        "'rustup update stable', or on Debian take rustc-web and cargo-web from the security suite." >&2
    is_ready=false
fi
$is_ready || exit 1

if [ "${1:-}" = --tests ]; then
    if ! has_linters && has rustup; then
        rustup component add rustfmt clippy || true
    elif ! has_linters; then
        install_missing rustfmt-web rust-web-clippy || true
    fi
    # The tests can run without them.
    has_linters || echo "scripts/lint.sh needs rustfmt and clippy: add them to your Rust." >&2

    [ -x target/venv/bin/pip ] || python3 -m venv target/venv
    target/venv/bin/pip install --quiet --disable-pip-version-check -r scripts/requirements.txt
fi
