# Build from the repository's root: docker build -f deploy/Dockerfile -t corestream:0.4.0 .
# The base is any Debian image. Python 3.11 or later is installed if it has none.
ARG BASE_IMAGE=python:3.11-slim-bookworm

FROM ${BASE_IMAGE} AS interpreter
RUN command -v python3 || { apt-get update \
    && apt-get install -y --no-install-recommends python3 ca-certificates \
    && rm -rf /var/lib/apt/lists/*; }

FROM interpreter AS build
RUN apt-get update \
    && apt-get install -y --no-install-recommends gcc libc6-dev \
       $(test "$(command -v python3)" = /usr/bin/python3 && echo python3-dev python3-venv)
COPY deploy/requirements.txt deploy/build-requirements.txt /src/
RUN python3 -m venv /opt/build \
    && /opt/build/bin/pip install --no-cache-dir -r /src/build-requirements.txt \
    && python3 -m venv /opt/corestream \
    && /opt/corestream/bin/pip install --no-cache-dir --no-deps -r /src/requirements.txt
COPY pyproject.toml setup.py README.md LICENSE /src/
COPY maintainer /src/maintainer
COPY consumer /src/consumer
COPY corestream /src/corestream
RUN /opt/build/bin/pip wheel --no-cache-dir --no-build-isolation --no-deps -w /wheels /src \
    && /opt/corestream/bin/pip install --no-cache-dir --no-deps /wheels/*.whl \
    && /opt/corestream/bin/pip check

FROM interpreter
RUN groupadd --gid 10001 corestream \
    && useradd --uid 10001 --gid 10001 --no-create-home corestream \
    && install -d -o corestream -g corestream /var/lib/corestream
COPY --from=build /opt/corestream /opt/corestream
ENV PATH=/opt/corestream/bin:/usr/local/bin:/usr/bin:/bin \
    PYTHONDONTWRITEBYTECODE=1 \
    CORESTREAM_STATE_DIR=/var/lib/corestream \
    CORESTREAM_HTTP_HOST=0.0.0.0 \
    CORESTREAM_HTTP_PORT=9108 \
    CORESTREAM_LOG_FORMAT=json
USER 10001:10001
VOLUME /var/lib/corestream
EXPOSE 9108
HEALTHCHECK --interval=15s --timeout=5s --start-period=15s \
    CMD ["python", "-c", "import http.client as h, os; c = h.HTTPConnection('127.0.0.1', int(os.environ['CORESTREAM_HTTP_PORT'])); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["corestream"]
CMD ["run"]
