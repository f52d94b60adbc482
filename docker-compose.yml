# NATS JetStream as the broker, Redis as the store, one server and any number of workers:
#   docker compose up --build --scale worker=4

x-baton: &baton
  build:
    context: .
    dockerfile: services/Dockerfile
  init: true
  restart: unless-stopped
  environment:
    BATON_BROKER: nats://nats:4222
    BATON_STORE: redis://redis:6379
  depends_on:
    nats:
      condition: service_healthy
    redis:
      condition: service_healthy

x-checks: &checks
  interval: 10s
  timeout: 8s
  retries: 5

services:
  nats:
    image: nats:2.11-alpine
    command: ["nats-server", "--jetstream", "--store_dir", "/data", "--port", "4222", "--http_port", "8222"]
    restart: unless-stopped
    volumes:
      - nats:/data
    healthcheck:
      <<: *checks
      test: ["CMD", "wget", "-q", "-O", "-", "http://127.0.0.1:8222/healthz"]

  redis:
    image: redis:7.4-alpine
    command:
      ["redis-server", "--dir", "/data", "--port", "6379", "--appendonly", "yes", "--maxmemory-policy", "noeviction"]
    restart: unless-stopped
    volumes:
      - redis:/data
    healthcheck:
      <<: *checks
      test: ["CMD", "redis-cli", "-e", "-p", "6379", "ping"]

  server:
    <<: *baton
    # The ports are published on loopback alone. Before you widen that, replace --insecure with --keys.
    command: ["serve", "--grpc", "0.0.0.0:50051", "--http", "0.0.0.0:8080", "--insecure"]
    ports:
      - 127.0.0.1:50051:50051
      - 127.0.0.1:8080:8080
    healthcheck:
      <<: *checks
      test: ["CMD", "baton", "health", "--server", "127.0.0.1:50051"]

  worker:
    <<: *baton
    command: ["worker", "examples/word-count/handlers.js", "--grace", "30s"]
    # Longer than the grace, so that a worker can hand back what it could not finish.
    stop_grace_period: 40s
    deploy:
      replicas: 2
    healthcheck:
      <<: *checks
      test: ["CMD", "baton", "health"]

volumes:
  nats:
  redis:
