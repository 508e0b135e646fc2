# For Prometheus, which sees this file only with docker-compose.quorum.yml.
- targets: ["trustee-1:7431", "trustee-2:7431", "trustee-3:7431"]
