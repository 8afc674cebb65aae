global:
  scrape_interval: 5s
  evaluation_interval: 5s
rule_files: [rules.yml, compose.yml]
scrape_configs:
  - job_name: corro
    static_configs:
      - labels: {venue: corro}
        targets:
          - gateway:8080
          - risk:8080
          - sequencer:8080
          - matching:8080
          - off-book:8080
          - market-data:8080
          - supervision:8080
          - history:8080
