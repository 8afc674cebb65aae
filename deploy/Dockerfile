# From the repository's root: docker build -f deploy/Dockerfile -t corro:0.2.2 .
FROM python:3.11-bookworm AS build
WORKDIR /source
COPY requirements.lock requirements-build.lock ./
RUN python -m venv /opt/corro && /opt/corro/bin/pip install --no-cache-dir --require-hashes -r requirements.lock \
    && python -m venv /opt/build && /opt/build/bin/pip install --no-cache-dir --require-hashes -r requirements-build.lock
COPY pyproject.toml setup.py README.md LICENSE ./
COPY libs libs
COPY services services
COPY tools tools
RUN /opt/build/bin/pip wheel --no-cache-dir --no-deps --no-build-isolation --no-index . \
    && /opt/corro/bin/pip install --no-cache-dir --no-deps --no-index ./corro-*.whl \
    && /opt/corro/bin/corro --version > version && grep -q "compiled core" version

FROM python:3.11-slim-bookworm
COPY --from=build /opt/corro /opt/corro
RUN install -d -o 10001 -g 10001 /var/lib/corro
ENV PATH=/opt/corro/bin:$PATH PYTHONUNBUFFERED=1
USER 10001:10001
EXPOSE 8000 8080 9878
ENTRYPOINT ["corro"]
CMD ["up", "--demo", "--host", "0.0.0.0"]
