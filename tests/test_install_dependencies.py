"""scripts/install-dependencies.sh, with stand-ins for apt and the commands of Rust."""

import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest

ROOT = Path(__file__).parents[1]
# The only real commands on the PATH, so that nothing can be installed.
TOOLS = ["bash", "cp", "cut", "dirname", "env", "grep", "mkdir", "sed", "sort"]
LIBRARIES = {"libpetsc-real-dev", "libopenmpi-dev", "openmpi-bin", "libhdf5-openmpi-dev"}
RUST = {"rustc-web", "cargo-web"}
LINTERS = {"rustfmt-web", "rust-web-clippy"}
ADVICE = "or later is needed"

# As the real one does, it installs nothing if it lacks one package.
APT_GET = """
echo "$1" >>calls
[ "$1" = install ] || exit 0
shift 3
for package; do
    case " $LACKS " in *" $package "*) echo "E: Unable to locate $package" >&2; exit 100 ;; esac
done
for package; do
    echo "$package" >>installed
    case $package in rustc-web | cargo-web) cp "spare/${package%-web}" bin ;; esac
done
"""
COMMANDS = {
    "apt-get": APT_GET,
    "dpkg-query": 'grep -qsx -- "$4" installed && echo installed',
    "id": 'echo "${USER_ID:-0}"',
    "python3": "mkdir -p target/venv/bin; cp spare/pip target/venv/bin",
    "pip": "echo requirements >>installed",
    "sudo": 'echo sudo >>calls; exec "$@"',
    "rustc": 'echo "rustc ${RUST_VERSION:-1.999.0} (0 2000-01-01)"',
    "cargo": "grep -qs clippy installed",
    "rustup": '[ -z "$NO_TOOLCHAIN" ] && echo "$4" >>installed',
}
BARE = ["apt-get", "dpkg-query", "id", "python3"]
UBUNTU = {"LACKS": " ".join(RUST | LINTERS)}


@pytest.fixture
def install(tmp_path):
    for folder in ("bin", "spare", "scripts"):
        (tmp_path / folder).mkdir()
    shutil.copy(ROOT / "Cargo.toml", tmp_path)
    script = shutil.copy(ROOT / "scripts/install-dependencies.sh", tmp_path / "scripts")
    for tool in TOOLS:
        (tmp_path / "bin" / tool).symlink_to(shutil.which(tool))
    for name, body in COMMANDS.items():
        (tmp_path / "spare" / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / "spare" / name).chmod(0o755)

    def lines(name):
        return (tmp_path / name).read_text().splitlines() if (tmp_path / name).exists() else []

    def run(commands, *arguments, **variables):
        for name in commands:
            shutil.copy(tmp_path / "spare" / name, tmp_path / "bin")
        (tmp_path / "calls").unlink(missing_ok=True)
        environment = {"PATH": str(tmp_path / "bin")} | variables
        ended = subprocess.run(
            [script, *arguments], env=environment, capture_output=True, text=True
        )
        return SimpleNamespace(
            status=ended.returncode,
            said=ended.stderr,
            installed=set(lines("installed")),
            calls=lines("calls"),
        )

    return run


def test_debian_gets_everything_once(install):
    first = install(BARE, "--tests")
    assert (first.status, first.said, first.calls.count("update")) == (0, "", 1)
    assert first.installed > LIBRARIES | RUST | LINTERS | {"shellcheck", "requirements"}
    again = install(BARE, "--tests")
    assert (again.status, again.calls) == (0, [])


@pytest.mark.parametrize("arguments", [[], ["--tests"]])
@pytest.mark.parametrize("rust", [[], ["rustc", "cargo"]])
def test_ubuntu_gets_the_libraries_and_advice_on_rust(install, arguments, rust):
    ended = install(BARE + rust, *arguments, RUST_VERSION="1.75.0", **UBUNTU)
    assert ended.status == 1 and ended.installed > LIBRARIES
    assert ADVICE in ended.said.splitlines()[-1] and "rustup.rs" in ended.said


def test_a_rust_web_that_is_too_old_gets_the_advice(install):
    ended = install(BARE, RUST_VERSION="1.78.0")
    assert ended.status == 1 and ended.installed > LIBRARIES | RUST and ADVICE in ended.said


def test_a_compiler_without_cargo_is_not_enough(install):
    ended = install([*BARE, "rustc"], **UBUNTU)
    assert ended.status == 1 and ADVICE in ended.said


def test_rustup_without_a_toolchain_does_not_stop_the_libraries(install):
    ended = install([*BARE, "rustup"], "--tests", NO_TOOLCHAIN="1")
    assert ended.status == 1 and ended.installed > LIBRARIES and ADVICE in ended.said
    assert not ended.installed & RUST


def test_with_rustup_apt_is_asked_for_no_rust(install):
    ended = install([*BARE, "rustup", "rustc", "cargo"], "--tests", **UBUNTU)
    assert (ended.status, ended.said) == (0, "")
    assert ended.installed > LIBRARIES | {"clippy", "requirements"}


def test_linters_that_cannot_be_had_do_not_stop_the_tests(install):
    ended = install([*BARE, "rustc", "cargo"], "--tests", **UBUNTU)
    assert ended.status == 0 and ended.installed > LIBRARIES | {"requirements"}
    assert "rustfmt and clippy" in ended.said


def test_libraries_that_cannot_be_had_are_named_and_do_not_hide_the_advice(install):
    ended = install(BARE, USER_ID="1000")
    assert (ended.status, ended.installed) == (1, set())
    assert all(word in ended.said for word in [*LIBRARIES, "docs/clusters.md", ADVICE])


def test_a_user_installs_through_sudo(install):
    ended = install([*BARE, "sudo", "rustc", "cargo"], USER_ID="1000")
    assert (ended.status, ended.calls) == (0, ["sudo", "update", "sudo", "install"])


def test_a_petsc_of_the_users_own_is_left_alone(install):
    ended = install(BARE, PETSC_DIR="/opt/petsc")
    assert ended.status == 0 and "gcc" in ended.installed and not ended.installed & LIBRARIES


@pytest.mark.parametrize(("rust", "status"), [([], 1), (["rustc", "cargo"], 0)])
def test_a_system_without_apt_is_only_checked_for_rust(install, rust, status):
    ended = install(["id", *rust])
    assert (ended.status, ADVICE in ended.said) == (status, status == 1)
