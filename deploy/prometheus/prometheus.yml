global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files: ["*.rules.yml"]

scrape_configs:
  - job_name: aee-issuer
    static_configs:
      - targets: ["issuer:7411"]
  - job_name: aee-opener
    static_configs:
      - targets: ["opener:7421"]
  - job_name: aee-trustee
    file_sd_configs:
      - files: [/etc/aee/trustee-targets/*.yml]
