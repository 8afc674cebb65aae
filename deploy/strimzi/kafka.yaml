# Three brokers with TLS, SCRAM and ACLs, for the Strimzi operator. values.yaml points the chart at them.
apiVersion: kafka.strimzi.io/v1
kind: KafkaNodePool
metadata:
  name: nodes
  labels: {strimzi.io/cluster: kafka}
spec:
  replicas: 3
  roles: [controller, broker]
  storage: {type: persistent-claim, size: 200Gi, deleteClaim: false}
---
apiVersion: kafka.strimzi.io/v1
kind: Kafka
metadata:
  name: kafka
spec:
  kafka:
    listeners:
      - {name: tls, port: 9093, type: internal, tls: true, authentication: {type: scram-sha-512}}
    authorization: {type: simple}
    config:
      auto.create.topics.enable: false
      default.replication.factor: 3
      min.insync.replicas: 2
      # With Kafka's own values, a dead leader stops trading for over ten seconds.
      broker.heartbeat.interval.ms: 300
      broker.session.timeout.ms: 1800
      controller.quorum.election.timeout.ms: 500
      controller.quorum.fetch.timeout.ms: 1200
  entityOperator:
    userOperator: {}
