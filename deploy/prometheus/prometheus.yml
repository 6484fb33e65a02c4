global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files:
  - alerts.yml

alerting:
  alertmanagers:
    # Outside Compose it is 127.0.0.1:9093.
    - static_configs: [{targets: ["alertmanager:9093"]}]

scrape_configs:
  # BrinkwatchDown and BrinkwatchNotScraped look for this job name.
  - job_name: brinkwatch
    static_configs:
      # One target for each network. Outside Compose the first is 127.0.0.1:21473.
      - targets: ["brinkwatch:21473"]
