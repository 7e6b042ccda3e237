FROM python:3.12-slim

COPY pyproject.toml constraints.txt README.md /src/
COPY engine /src/engine
COPY service /src/service
COPY migrations /src/migrations
RUN pip install --no-cache-dir --constraint /src/constraints.txt /src \
    && rm -r /src \
    && useradd --create-home --uid 10001 brimcast \
    && install -d -o brimcast /data /cache

USER brimcast
ENV BRIMCAST_DATABASE_URL=sqlite:////data/brimcast.db BRIMCAST_CACHE_DIR=/cache
# Kernels are compiled for the processor that runs them, so the cache is a volume and not part of the image.
VOLUME ["/data", "/cache"]
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=5s --start-period=180s \
    CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/readyz', timeout=4)"]
ENTRYPOINT ["brimcast"]
CMD ["serve", "--host", "0.0.0.0"]
