# Broker, daemon, a simulated network, Prometheus, Alertmanager and Grafana, on loopback only.
# It needs four passwords in .env beside it: see docs/deployment.md.

x-confined: &confined
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  mosquitto:
    <<: *confined
    image: eclipse-mosquitto:2.0
    user: "1883:1883"
    entrypoint: [sh, /etc/mosquitto/start.sh]
    environment:
      DAEMON_PASSWORD: ${DAEMON_PASSWORD:?set it in .env}
      CONTROLLER_PASSWORD: ${CONTROLLER_PASSWORD:?set it in .env}
      VIEWER_PASSWORD: ${VIEWER_PASSWORD:?set it in .env}
    volumes: ["./mosquitto:/etc/mosquitto:ro"]
    ports: ["127.0.0.1:1883:1883"]

  brinkwatch:
    <<: *confined
    build: ..
    init: true
    command: [run]
    environment:
      BRINKWATCH_MQTT__URL: mqtt://mosquitto:1883
      BRINKWATCH_MQTT__USERNAME: brinkwatch
      BRINKWATCH_MQTT__PASSWORD: ${DAEMON_PASSWORD:?set it in .env}
      # The simulated drift repeats every two minutes, and each round should get its plan.
      BRINKWATCH_POLICY__COOL_DOWN_SECONDS: "60"
    volumes: ["state:/var/lib/brinkwatch"]
    ports: ["127.0.0.1:21473:21473"]
    depends_on: [mosquitto]

  # Stands in for your controller. Remove it before a real one connects.
  simulator:
    <<: *confined
    build: ..
    init: true
    command: [simulate, ladder, --loop]
    environment:
      BRINKWATCH_MQTT__URL: mqtt://mosquitto:1883
      BRINKWATCH_MQTT__USERNAME: controller
      BRINKWATCH_MQTT__PASSWORD: ${CONTROLLER_PASSWORD:?set it in .env}
    healthcheck: {disable: true}
    depends_on:
      brinkwatch: {condition: service_healthy}

  prometheus:
    <<: *confined
    image: prom/prometheus:v3.5.0
    volumes: ["./prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    ports: ["127.0.0.1:9090:9090"]

  alertmanager:
    <<: *confined
    image: prom/alertmanager:v0.28.1
    volumes: ["./alertmanager:/etc/alertmanager:ro", "alertmanager:/alertmanager"]
    ports: ["127.0.0.1:9093:9093"]

  grafana:
    <<: *confined
    image: grafana/grafana:12.3.1
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in .env}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/brinkwatch.json
    volumes:
      - ./grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./grafana/brinkwatch.json:/etc/grafana/dashboards/brinkwatch.json:ro
      - grafana:/var/lib/grafana
    ports: ["127.0.0.1:3000:3000"]
    depends_on: [prometheus]

volumes:
  state: {}
  prometheus: {}
  alertmanager: {}
  grafana: {}
