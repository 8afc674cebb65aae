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
  resources:  # what the heap leaves is for the page cache
    requests: {cpu: "1", memory: 4Gi}
    limits: {memory: 4Gi}
  jvmOptions: {-Xms: 1536m, -Xmx: 1536m}
  template:
    pod:
      affinity:
        podAntiAffinity:  # a node that took two brokers with it would stop trading
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector:
                matchLabels: {strimzi.io/cluster: kafka, strimzi.io/pool-name: nodes}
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
    userOperator:
      resources:
        requests: {cpu: 100m, memory: 512Mi}
        limits: {memory: 512Mi}
