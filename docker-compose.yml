# docker compose up --build --scale worker=3
#
# The log of `api` has a link that signs the page in, and `docker compose exec api tam token` prints
# the token. Flower's login is the user `tam` with that token, unless you give it another.
#
# Every port is published on loopback only, since Redis has no login here. A variable with no value
# below is passed on only if you have set it.
#
# The profiles `archive`, `postgres` and `webhook` each add one service: see
# docs/how-to/run-a-deployment.md.

name: tam-pipeline

x-part: &part
  build: .
  init: true
  restart: unless-stopped
  depends_on:
    redis:
      condition: service_healthy

x-settings: &settings
  TAM_REDIS_URL: redis://redis:6379/0
  TAM_RETENTION: ${TAM_RETENTION:-7d}
  TAM_TIME_LIMIT: ${TAM_TIME_LIMIT:-10m}
  TAM_LOG_FORMAT: ${TAM_LOG_FORMAT:-text}
  TAM_IGNORE_WARNINGS:
  TAM_ARCHIVE_URL:
  TAM_MAX_BYTES:
  TAM_MAX_TASKS:
  TAM_MAX_WORKERS:
  TAM_MAX_PAIRS:
  TAM_MAX_NESTING:
  TAM_MAX_METADATA_BYTES:
  TAM_MAX_RESULT_BYTES:
  TAM_MAX_REQUEST_BYTES:
  TAM_MAX_POOL_WORKERS:
  TAM_MAX_POOL_ITEMS:
  TAM_MAX_POOL_QUEUES:
  TAM_MAX_ANSWER_BYTES:

x-token: &token
  TAM_API_TOKEN:
  XDG_CONFIG_HOME: /var/lib/tam  # so that a token which is made here outlasts the container

x-checked: &checked
  interval: 15s
  timeout: 10s
  start_period: 120s

services:
  redis:
    image: redis:7.2-alpine
    user: redis
    restart: unless-stopped
    command:
      - redis-server
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --maxmemory
      - ${TAM_REDIS_MAXMEMORY:-2gb}
      - --maxmemory-policy
      - noeviction
    volumes: [redis-data:/data]
    ports: ["127.0.0.1:6379:6379"]
    healthcheck:
      <<: *checked
      interval: 2s
      test: [CMD-SHELL, "redis-cli -p 6379 ping | grep -q PONG"]

  worker:
    <<: *part
    command: [tam, worker]
    environment: *settings
    stop_grace_period: 15s
    healthcheck:
      <<: *checked
      test: [CMD-SHELL, 'tam status --format json | grep -qF "@$$(uname -n)\""']

  flower:
    <<: *part
    command:
      - sh
      - -ec
      - |
        token=$$(tam token)
        [ -n "$$FLOWER_BASIC_AUTH$$FLOWER_AUTH" ] || export FLOWER_BASIC_AUTH="tam:$$token"
        exec tam flower --host 0.0.0.0 --port 5555
    environment:
      <<: [*settings, *token]
      FLOWER_BASIC_AUTH:
      FLOWER_AUTH:
      FLOWER_AUTH_PROVIDER:
      FLOWER_OAUTH2_KEY:
      FLOWER_OAUTH2_SECRET:
      FLOWER_OAUTH2_REDIRECT_URI:
    volumes: [sqlite-data:/var/lib/tam]
    ports: ["127.0.0.1:5555:5555"]
    healthcheck:
      <<: *checked
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:5555/healthcheck')"]

  api:
    <<: *part
    command: [tam, serve, --host, 0.0.0.0, --port, "8000"]
    environment:
      <<: [*settings, *token]
      TAM_FLOWER_URL: ${TAM_FLOWER_URL:-http://127.0.0.1:5555}
    volumes: [sqlite-data:/var/lib/tam]
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      <<: *checked
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8000/healthz')"]

  archive:
    <<: *part
    profiles: [archive]
    command: [tam, archive]
    environment:
      <<: *settings
      TAM_ARCHIVE_RETENTION:
    volumes: [sqlite-data:/var/lib/tam]

  postgres:
    image: postgres:17-alpine
    profiles: [postgres]
    restart: unless-stopped
    environment:
      POSTGRES_USER: tam
      POSTGRES_DB: tam
      POSTGRES_PASSWORD:  # without one, this service says so and does not start
    volumes: [postgres-data:/var/lib/postgresql/data]
    ports: ["127.0.0.1:5432:5432"]
    healthcheck:
      <<: *checked
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, tam]

  webhook:
    <<: *part
    profiles: [webhook]
    command: [tam, webhook, --group, webhook, --stream, "${TAM_WEBHOOK_STREAM:-results}"]
    environment:
      <<: *settings
      TAM_WEBHOOK_URL:
      TAM_WEBHOOK_SECRET:
      HTTPS_PROXY:
      HTTP_PROXY:
      ALL_PROXY:
      NO_PROXY:
    stop_grace_period: 15s

volumes:
  redis-data:
  sqlite-data:
  postgres-data:
