FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY assets assets
COPY data data
COPY dispatch dispatch
RUN python -m venv /opt/dispatch \
    && /opt/dispatch/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim
COPY --from=build /opt/dispatch /opt/dispatch
ENV PATH=/opt/dispatch/bin:$PATH \
    DISPATCH_CACHE_DIR=/var/cache/dispatch \
    DISPATCH_DATA_DIR=/var/lib/dispatch
RUN useradd --create-home --uid 10001 dispatch \
    && install -d -o dispatch -m 0700 "$DISPATCH_CACHE_DIR" "$DISPATCH_DATA_DIR"
USER 10001
WORKDIR /home/dispatch
# Compiles the kernels. On another kind of processor they compile once more, at the first start.
RUN python -c "from dispatch.web.jobs.warmth import compile_kernels; compile_kernels()" \
    && dispatch montecarlo --samples 10
VOLUME /var/lib/dispatch
EXPOSE 8050
# No proxy: Docker may pass the host's http_proxy on to its containers.
HEALTHCHECK --start-period=60s \
    CMD ["python", "-c", "from urllib.request import ProxyHandler, build_opener; build_opener(ProxyHandler({})).open('http://127.0.0.1:8050/healthz', timeout=5)"]
CMD ["dispatch", "serve", "--host", "0.0.0.0"]
