# docs/operations.md has the three commands that start this.
x-brimcast: &brimcast
  build: .
  # Otherwise `up` would keep the image of an earlier release.
  pull_policy: build
  env_file: .env
  # As process 1, the program would not see a SIGTERM that comes while it compiles.
  init: true
  environment:
    BRIMCAST_DATABASE_URL: postgresql://brimcast@postgres/brimcast
    PGPASSWORD: ${POSTGRES_PASSWORD:?Put POSTGRES_PASSWORD in .env}
    BRIMCAST_BROKER_URL: redis://redis:6379/0
    BRIMCAST_WEBHOOK_URL: ${BRIMCAST_WEBHOOK_URL:-}
    BRIMCAST_WEBHOOK_SECRET: ${BRIMCAST_WEBHOOK_SECRET:-}
    BRIMCAST_WEBHOOK_EVENTS: ${BRIMCAST_WEBHOOK_EVENTS:-}
  volumes:
    - kernels:/cache

x-after-migration: &after-migration
  restart: unless-stopped
  stop_grace_period: 60s
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

services:
  api:
    <<: [*brimcast, *after-migration]
    command: ["serve", "--host", "0.0.0.0"]
    ports:
      - "${BRIMCAST_PUBLISH:-127.0.0.1:8000}:8000"

  worker:
    <<: [*brimcast, *after-migration]
    command: ["worker"]
    healthcheck:
      disable: true

  migrate:
    <<: *brimcast
    command: ["migrate"]
    healthcheck:
      disable: true
    depends_on:
      postgres:
        condition: service_healthy

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: brimcast
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Put POSTGRES_PASSWORD in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "-h", "127.0.0.1", "-U", "brimcast"]
      interval: 3s
      retries: 20

  redis:
    image: redis:7
    restart: unless-stopped
    # It only wakes workers, so it keeps nothing.
    command: ["redis-server", "--save", "", "--appendonly", "no"]
    healthcheck:
      test: ["CMD", "redis-cli", "ping"]
      interval: 3s
      retries: 20

volumes:
  postgres:
  kernels:
