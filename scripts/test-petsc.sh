#!/usr/bin/env bash
# Builds a release of PETSc from source, and runs the tests against it.
#
#     scripts/test-petsc.sh [OPTION...] VERSION WORK [TEST_ARGUMENT...]
#
#   --64-bit    64-bit indices
#   --debug     PETSc's checks of arguments and memory
#   --mpi NAME  one of Debian's MPIs, openmpi or mpich, with its libhdf5-NAME-dev
#               (default: the mpicc, mpirun and HDF5 that an ordinary build finds)
#   --no-tests  build PETSc and stop
#
# Each variant keeps its PETSc and its cargo target folder in WORK, so a second run is short.
# Test arguments, such as a name or --skip, go to the Rust tests. JOBS limits the compilers.
set -euo pipefail

usage() {
    sed -n '2,/^set/s/^# \?//p' "$0" >&2
    exit 2
}

bits=32 debug=0 mpi='' run_tests=true
while [[ ${1:-} = -* ]]; do
    case $1 in
        --64-bit) bits=64 ;;
        --debug) debug=1 ;;
        --mpi) mpi=${2:-} && shift ;;
        --no-tests) run_tests=false ;;
        *) usage ;;
    esac
    shift || usage
done
[ $# -ge 2 ] || usage
version=$1 work=$(realpath --canonicalize-missing "$2")
shift 2
cd "$(dirname "$0")/.."

jobs=${JOBS:-$(nproc)}
export PETSC_DIR=$work/petsc-$version PETSC_ARCH=${mpi:-default}-int$bits-debug$debug
export CARGO_TARGET_DIR=$work/target-$version-$PETSC_ARCH CARGO_BUILD_JOBS=$jobs
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
mkdir -p "$work"

if [ -n "$mpi" ]; then
    HDF5_DIR=/usr/lib/$(gcc -print-multiarch)/hdf5/$mpi
    if ! command -v "mpirun.$mpi" >/dev/null || [ ! -d "$HDF5_DIR" ]; then
        echo "no MPI named $mpi with its HDF5: install Debian's libhdf5-$mpi-dev" >&2
        exit 2
    fi
    # The tests call mpirun by that name, and the system's default must stay as it is.
    mkdir -p "$work/bin-$mpi"
    launcher=("mpirun.$mpi")
    if [ "$mpi" = mpich ]; then
        gcc -shared -fPIC -o "$work/bin-$mpi/yield.so" scripts/yield-when-idle.c
        launcher+=(-genv LD_PRELOAD "$work/bin-$mpi/yield.so")
    fi
    printf '#!/usr/bin/env bash\nexec %s "$@"\n' "${launcher[*]@Q}" >"$work/bin-$mpi/mpirun"
    chmod +x "$work/bin-$mpi/mpirun"
    export HDF5_DIR MPICC=mpicc.$mpi PATH=$work/bin-$mpi:$PATH
fi

if [ ! -d "$PETSC_DIR" ]; then
    # This source package holds the whole of PETSc. pip asks it for metadata, which builds nothing.
    [ -f "$PETSC_DIR.tar.gz" ] || env -u PETSC_DIR -u PETSC_ARCH python3 -m pip download \
        --no-deps --no-binary petsc --use-pep517 --dest "$work" "petsc==$version"
    tar --extract --file "$PETSC_DIR.tar.gz" --directory "$work"
fi

if [ ! -f "$PETSC_DIR/$PETSC_ARCH/lib/libpetsc.so" ]; then
    log=$work/build-$version-$PETSC_ARCH.log
    echo "building PETSc $version as $PETSC_ARCH; see $log"
    # -O1 lengthens the build, but the multigrid tests crawl on an unoptimised PETSc.
    (
        cd "$PETSC_DIR" \
            && python3 configure --with-cc="${MPICC:-mpicc}" --with-cxx=0 --with-fc=0 --with-x=0 \
                --with-64-bit-indices=$((bits == 64)) --with-debugging=$debug COPTFLAGS=-O1 \
            && make MAKE_NP="$jobs" all
    ) >"$log" 2>&1 || { tail -n 30 "$log" >&2 && exit 1; }
fi
$run_tests || exit 0

# MPICH's ranks spin while they wait, so tests that run side by side would starve each other.
if [[ $(mpirun --version) != *Open* ]]; then
    export RUST_TEST_THREADS=1
fi
scripts/install-dependencies.sh --tests
status=0
cargo test --release --locked --no-fail-fast -- "$@" || status=$?
TURBIDITY=$CARGO_TARGET_DIR/release/turbidity target/venv/bin/pytest -q tests || status=$?
exit $status
