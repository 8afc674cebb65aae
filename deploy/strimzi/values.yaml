kafka:
  bootstrap: kafka-kafka-bootstrap:9093
  tls: {enabled: true, caSecret: kafka-cluster-ca-cert}
  sasl: {mechanism: SCRAM-SHA-512}
