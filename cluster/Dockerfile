# One image for the head, the workers and the driver, so that all have the same lcsim, Ray and Python.
# From the repository's root:  docker build -f cluster/Dockerfile -t lcsim .
FROM python:3.11-slim

# KubeRay's health probes call wget; Ray's launcher calls rsync and ps.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends procps rsync wget \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --create-home --uid 1000 ray

COPY pyproject.toml constraints.txt README.md LICENSE /src/
COPY campaigns /src/campaigns
COPY lcsim /src/lcsim
RUN pip install --no-cache-dir --constraint /src/constraints.txt "/src[cluster]"

USER 1000
WORKDIR /home/ray
# Kernels are compiled for the processor that runs them, so each node fills this cache on first use.
ENV LCSIM_CACHE_DIR=/tmp/lcsim-cache RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=nowhere
CMD ["lcsim", "--help"]
