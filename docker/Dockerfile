# Build from the root of the checkout:  docker build -f docker/Dockerfile -t turbidity .
# BASE is any Debian 12 image; docker/base-image.sh makes one where none can be pulled.
ARG BASE=debian:bookworm-slim

FROM ${BASE} AS build
# A recent rustc-web comes from the security suite, which a base from debootstrap does not list.
RUN grep -rqs bookworm-security /etc/apt \
    || sed -i -E 's|^deb (\S+[^/ ])/? bookworm main.*|&\ndeb \1-security bookworm-security main|' /etc/apt/sources.list
WORKDIR /source
COPY scripts/install-dependencies.sh scripts/
COPY Cargo.toml ./
RUN scripts/install-dependencies.sh
COPY . .
RUN CARGO_PROFILE_RELEASE_DEBUG=0 cargo install --locked --path . --root /usr/local && rm -rf target

FROM ${BASE} AS runtime
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends \
        libpetsc-real3.18 libhdf5-openmpi-103-1 openmpi-bin openssh-server \
    && rm -rf /var/lib/apt/lists/* /etc/ssh/ssh_host_* \
    && useradd --create-home --uid 1000 turbidity \
    && install --directory --owner turbidity /data /keys
COPY --from=build /usr/local/bin/turbidity /usr/local/bin/
# The SSH server and this script serve only ranks that span containers; see compose.yaml.
COPY docker/node.sh /usr/local/bin/turbidity-node
# Containers may not read each other's memory, which Open MPI would otherwise try.
ENV OMPI_MCA_btl_vader_single_copy_mechanism=none
USER turbidity
WORKDIR /data
CMD ["turbidity", "--help"]
