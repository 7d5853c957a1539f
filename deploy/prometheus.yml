# A Prometheus configuration for one deployment. Its paths are relative to this file.
#
# /metrics needs the API's token, so put it where only Prometheus can read it:
#   (umask 077; tam token > tam-token)

rule_files: [alerts.yml]

scrape_configs:
  - job_name: tam
    authorization:
      credentials_file: tam-token
    static_configs:
      - targets: ["127.0.0.1:8000"]
