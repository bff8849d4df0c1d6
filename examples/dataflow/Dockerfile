# A Beam worker with augshuffle installed. From the root of the checkout:
#   docker build -f examples/dataflow/Dockerfile -t IMAGE .
# Both versions must be those of the machine that submits the job.
ARG PYTHON=3.11
ARG BEAM=2.78.0
FROM apache/beam_python${PYTHON}_sdk:${BEAM}
ARG BEAM

# For the Rust engine. Without it, the install succeeds but the workers are slower.
COPY --from=rust:1-slim /usr/local/rustup /usr/local/rustup
COPY --from=rust:1-slim /usr/local/cargo /usr/local/cargo
ENV RUSTUP_HOME=/usr/local/rustup CARGO_HOME=/usr/local/cargo PATH=$PATH:/usr/local/cargo/bin

COPY pyproject.toml setup.py MANIFEST.in README.md LICENSE /opt/augshuffle/
COPY augshuffle /opt/augshuffle/augshuffle
COPY rust /opt/augshuffle/rust
COPY schemas /opt/augshuffle/schemas
COPY transforms /opt/augshuffle/transforms
COPY pipelines /opt/augshuffle/pipelines
RUN pip install --no-cache-dir "apache-beam[gcp]==${BEAM}" "/opt/augshuffle[cloud,kafka]"
