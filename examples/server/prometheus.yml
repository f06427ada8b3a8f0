# For /etc/prometheus/, with xpass-alerts.yml.
rule_files:
  - xpass-alerts.yml

scrape_configs:
  - job_name: xpass
    scrape_interval: 1m
    authorization:
      credentials_file: /etc/xpass/metrics.token
    static_configs:
      - targets: ["127.0.0.1:8729", "127.0.0.1:8730"]
