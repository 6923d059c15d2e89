# The whole system on one machine, fed by the simulator. See docs/operators/deployment.md.
name: fatfinger

x-confined: &confined
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

x-fatfinger: &fatfinger
  <<: *confined
  build:
    context: .
    dockerfile: deploy/Dockerfile
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  depends_on:
    kafka:
      condition: service_healthy

services:
  kafka:
    <<: *confined
    image: apache/kafka:4.1.2
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_LISTENERS: INTERNAL://:19092,HOST://:9092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: INTERNAL://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INTERNAL:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_LOG_RETENTION_HOURS: "72"
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      # One broker can hold only one copy.
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
      interval: 15s
      timeout: 15s
      start_period: 60s

  worker:
    <<: *fatfinger
    command: [run, --broker, "kafka:19092", --metrics-port, "9464"]
    environment:
      FATFINGER_DAEMON_METRICS_HOST: 0.0.0.0 # for Prometheus; the port is not published
    volumes: ["worker:/var/lib/fatfinger"] # compiled code, so that a restart is quick
    deploy:
      replicas: 2
    stop_grace_period: 60s # SIGTERM writes a checkpoint
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request; urllib.request.urlopen("http://127.0.0.1:9464/readyz")
      interval: 15s
      start_period: 60s

  # Ten minutes of market in real time. When it ends, the restart begins the next ten.
  feed:
    <<: *fatfinger
    entrypoint: [bash, -o, pipefail, -c]
    command:
      - >-
        fatfinger simulate - --start now --series 600 --events 300000
        | fatfinger publish - --speed 1 --broker kafka:19092

  # A live market, in place of `feed`. See docs/operators/live.md.
  watch:
    <<: *fatfinger
    profiles: [live]
    command: [watch, --broker, "kafka:19092", --metrics-port, "9465"]
    environment:
      DATABENTO_API_KEY: ${DATABENTO_API_KEY:-}
      FATFINGER_WATCH_DATABENTO: ${CLASSES:-SPY,QQQ}
      FATFINGER_WATCH_METRICS_HOST: 0.0.0.0 # for Prometheus; the port is not published
    volumes: ["watch:/var/lib/fatfinger"] # how far each source has been read
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request; urllib.request.urlopen("http://127.0.0.1:9465/metrics")
      interval: 15s
      start_period: 60s

  postgres:
    <<: *confined
    image: postgres:15-bookworm
    environment:
      POSTGRES_USER: fatfinger
      POSTGRES_DB: fatfinger
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env, as docs/operators/deployment.md shows}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, fatfinger]
      interval: 5s
      start_period: 60s

  desk:
    <<: *fatfinger
    command: [serve, --broker, "kafka:19092", --port, "8000"]
    environment:
      FATFINGER_DESK_HOST: 0.0.0.0
      FATFINGER_DESK_ALLOWED_HOSTS: '["localhost"]' # and loopback addresses; no other name
      FATFINGER_DESK_DB: postgresql+psycopg://fatfinger@postgres/fatfinger
      # Apart from the URL, so that it needs no escaping.
      PGPASSWORD: ${POSTGRES_PASSWORD:?set it in .env, as docs/operators/deployment.md shows}
    ports: ["127.0.0.1:8000:8000"]
    depends_on:
      kafka:
        condition: service_healthy
      postgres:
        condition: service_healthy
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request; urllib.request.urlopen("http://127.0.0.1:8000/healthz")
      interval: 15s
      start_period: 60s

  prometheus:
    <<: *confined
    image: prom/prometheus:v3.5.0
    cap_drop: [ALL]
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus

  grafana:
    <<: *confined
    image: grafana/grafana:12.1.0
    cap_drop: [ALL]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in .env, as docs/operators/deployment.md shows}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/fatfinger.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    depends_on: [prometheus]

volumes:
  kafka:
  postgres:
  prometheus:
  grafana:
  watch:
  worker:
