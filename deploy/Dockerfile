# Build from the root of the checkout: docker build --file deploy/Dockerfile --tag chainplan:0.2.0 .
FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY service service
COPY clients/python clients/python
RUN python -m venv /opt/chainplan \
    && /opt/chainplan/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim
COPY --from=build /opt/chainplan /opt/chainplan
# Compiled code is cached for one processor model. "generic" makes the image's cache fit every host of its architecture.
ENV PATH=/opt/chainplan/bin:$PATH \
    NUMBA_CPU_NAME=generic \
    CHAINPLAN_CACHE_DIR=/var/cache/chainplan \
    CHAINPLAN_DATA_DIR=/var/lib/chainplan \
    CHAINPLAN_GRPC=0.0.0.0:50051 \
    CHAINPLAN_HTTP=0.0.0.0:8080
RUN useradd --uid 10001 --no-create-home --shell /usr/sbin/nologin chainplan \
    && install --directory --owner chainplan /var/cache/chainplan /var/lib/chainplan
USER 10001
RUN chainplan compile
EXPOSE 50051 8080
# Those addresses are beyond loopback, so the service starts only with tokens: see docs/operations.md.
ENTRYPOINT ["chainplan"]
CMD ["serve"]
