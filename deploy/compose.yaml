# A stack to try things on: docker compose -f deploy/compose.yaml up --build
name: corestream

x-corestream: &corestream
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  read_only: true
  restart: unless-stopped
  depends_on:
    kafka:
      condition: service_healthy

services:
  kafka:
    image: apache/kafka:4.1.2
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INSIDE://:19092,OUTSIDE://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,OUTSIDE://localhost:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,OUTSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "localhost:19092", --list]
      interval: 10s
      timeout: 20s
      retries: 12

  worker:
    <<: *corestream
    ports: ["127.0.0.1:9108:9108"]
    volumes: ["state:/var/lib/corestream"]
    stop_grace_period: 60s
    environment:
      CORESTREAM_BOOTSTRAP_SERVERS: kafka:19092
      CORESTREAM_CREATE_TOPICS: "true"
      CORESTREAM_WINDOW: 1m
      CORESTREAM_RING_CORE: "6"

  feed:
    <<: *corestream
    init: true
    entrypoint: [sh, -c]
    command: ["python -m consumer.tools.demo.story | corestream produce - --rate 150"]
    healthcheck:
      disable: true
    environment:
      CORESTREAM_BOOTSTRAP_SERVERS: kafka:19092
      CORESTREAM_CREATE_TOPICS: "true"

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./prometheus:/etc/prometheus:ro"]

  grafana:
    image: grafana/grafana:12.1.0
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/corestream.json:/etc/dashboards/corestream.json:ro
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/dashboards/corestream.json

volumes:
  kafka:
  state:
