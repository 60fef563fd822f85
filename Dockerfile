# Any base with Python 3.11 or newer and its venv module will do.
ARG BASE_IMAGE=python:3.11.13-slim-bookworm

FROM ${BASE_IMAGE} AS build
# For builds without network access: mount a wheelhouse, and set both.
ARG PIP_NO_INDEX=0
ARG PIP_FIND_LINKS
ENV PATH=/opt/limitedstop/bin:$PATH PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /source
COPY deploy/requirements.txt .
# CBC's wheel holds a debug build of 365 MB, and copies where its libraries had links.
RUN python3 -m venv /opt/limitedstop \
    && pip install --no-deps --requirement requirements.txt \
    && rm -r /opt/limitedstop/lib/*/site-packages/cbcbox/cbc_dist_debug* \
    && hardlink --quiet --ignore-time /opt/limitedstop/lib/*/site-packages/cbcbox
COPY pyproject.toml README.md ./
COPY client client
COPY service service
# Kernels compiled for a generic CPU load on every node of the image's architecture.
ENV NUMBA_CPU_NAME=generic NUMBA_CACHE_DIR=/opt/limitedstop/kernels
RUN pip install --no-deps . \
    && pip check \
    && python -m limitedstop_service.api.warm_up \
    && chmod -R a+rX /opt/limitedstop/kernels

FROM ${BASE_IMAGE}
COPY --from=build /opt/limitedstop /opt/limitedstop
ENV PATH=/opt/limitedstop/bin:$PATH \
    HOME=/tmp \
    NUMBA_CPU_NAME=generic \
    NUMBA_CACHE_DIR=/opt/limitedstop/kernels \
    LIMITEDSTOP_HOST=0.0.0.0
USER 10001:10001
EXPOSE 50051 8080
# No shell in between, so that SIGTERM reaches the server.
ENTRYPOINT ["limitedstop"]
CMD ["serve"]
