# A whole venue on one machine, with its monitoring: docker compose -f deploy/compose.yaml up --build
name: corro

x-environment: &environment
  CORRO_KAFKA: kafka:9092
  CORRO_REDIS: redis://redis:6379
  CORRO_DATABASE: postgresql://corro@postgres/corro
  CORRO_HOST: 0.0.0.0
  CORRO_PORT: "8080"
  OTEL_EXPORTER_OTLP_ENDPOINT: http://jaeger:4318
  OTEL_TRACES_SAMPLER_ARG: "1"

x-service: &service
  image: corro:0.2.2
  pull_policy: never
  environment: *environment
  read_only: true
  tmpfs: [/tmp]
  restart: unless-stopped
  stop_grace_period: 45s
  depends_on:
    topics: {condition: service_completed_successfully}
    redis: {condition: service_started}

services:
  kafka:
    image: apache/kafka:4.1.0
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes: [kafka:/var/lib/kafka/data]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:9092", --list]
      interval: 10s
      timeout: 20s
      retries: 12
    restart: unless-stopped
  redis:
    image: redis:7-alpine
    command: [redis-server, --save, ""]
    restart: unless-stopped
  postgres:
    image: postgres:17-alpine
    environment:
      POSTGRES_USER: corro
      POSTGRES_HOST_AUTH_METHOD: trust  # it is reached only from within this file's network
    volumes: ["postgres:/var/lib/postgresql/data", "./postgres:/docker-entrypoint-initdb.d:ro"]
    restart: unless-stopped
  topics:
    image: corro:0.2.2
    build: {context: .., dockerfile: deploy/Dockerfile}
    command: [topics]
    environment: *environment
    depends_on:
      kafka: {condition: service_healthy}
  gateway:
    <<: *service
    command: [serve, gateway]
    environment:
      <<: *environment
      CORRO_PORT: "8000"
      CORRO_FIX_PORT: "9878"
      CORRO_METRICS_PORT: "8080"
      CORRO_DATA: /var/lib/corro/gateway
    volumes: [gateway:/var/lib/corro]
    ports: ["127.0.0.1:8000:8000", "127.0.0.1:9878:9878"]
  risk: {<<: *service, command: [serve, risk]}
  sequencer: {<<: *service, command: [serve, sequencer]}
  matching: {<<: *service, command: [serve, matching]}
  off-book: {<<: *service, command: [serve, off-book]}
  market-data: {<<: *service, command: [serve, market-data]}
  supervision: {<<: *service, command: [serve, supervision]}
  history:
    <<: *service
    command: [serve, history]
    environment:
      <<: *environment
      CORRO_DATA: /var/lib/corro/history
    volumes: [history:/var/lib/corro]
  prometheus:
    image: prom/prometheus:v3.5.0
    volumes: ["./prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    ports: ["127.0.0.1:9090:9090"]
    restart: unless-stopped
  grafana:
    image: grafana/grafana:12.1.0
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/var/lib/grafana/dashboards:ro
    ports: ["127.0.0.1:3000:3000"]
    restart: unless-stopped
  jaeger:
    image: jaegertracing/all-in-one:1.72.0
    environment:
      MEMORY_MAX_TRACES: "20000"
    ports: ["127.0.0.1:16686:16686"]
    restart: unless-stopped

volumes:
  kafka: {}
  gateway: {}
  history: {}
  postgres: {}
  prometheus: {}
