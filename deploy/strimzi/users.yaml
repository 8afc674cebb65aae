# A user for each service, with the least that it needs. Only the sequencer can write the log.
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaUser
metadata:
  name: corro-admin
  labels: {strimzi.io/cluster: kafka}
spec:
  authentication: {type: scram-sha-512}
  authorization:
    type: simple
    acls:
      - {resource: {type: topic, name: corro., patternType: prefix}, operations: [AlterConfigs, Create, Describe, DescribeConfigs, Read]}
      - {resource: {type: group, name: corro}, operations: [Describe]}
      - {resource: {type: topic, name: corro.requests}, operations: [Write]}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaUser
metadata:
  name: corro-gateway
  labels: {strimzi.io/cluster: kafka}
spec:
  authentication: {type: scram-sha-512}
  authorization:
    type: simple
    acls:
      - {resource: {type: topic, name: corro., patternType: prefix}, operations: [Describe, DescribeConfigs]}
      - {resource: {type: group, name: corro}, operations: [Describe]}
      - {resource: {type: topic, name: corro.log}, operations: [Read]}
      - {resource: {type: topic, name: corro.events}, operations: [Read]}
      - {resource: {type: topic, name: corro.feed}, operations: [Read]}
      - {resource: {type: topic, name: corro.supervision}, operations: [Read]}
      - {resource: {type: topic, name: corro.fix}, operations: [Read, Write]}
      - {resource: {type: topic, name: corro.checkpoints.risk}, operations: [Read]}
      - {resource: {type: topic, name: corro.checkpoints.gateway}, operations: [Read, Write]}
      - {resource: {type: topic, name: corro.requests}, operations: [Write]}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaUser
metadata:
  name: corro-risk
  labels: {strimzi.io/cluster: kafka}
spec:
  authentication: {type: scram-sha-512}
  authorization:
    type: simple
    acls:
      - {resource: {type: topic, name: corro., patternType: prefix}, operations: [Describe, DescribeConfigs]}
      - {resource: {type: group, name: corro}, operations: [Describe]}
      - {resource: {type: topic, name: corro.requests}, operations: [Read]}
      - {resource: {type: topic, name: corro.log}, operations: [Read]}
      - {resource: {type: topic, name: corro.events}, operations: [Read]}
      - {resource: {type: topic, name: corro.checkpoints.risk}, operations: [Read, Write]}
      - {resource: {type: topic, name: corro.checked}, operations: [Write]}
      - {resource: {type: topic, name: corro.refused}, operations: [Write]}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaUser
metadata:
  name: corro-sequencer
  labels: {strimzi.io/cluster: kafka}
spec:
  authentication: {type: scram-sha-512}
  authorization:
    type: simple
    acls:
      - {resource: {type: topic, name: corro., patternType: prefix}, operations: [Describe, DescribeConfigs]}
      - {resource: {type: group, name: corro}, operations: [Describe]}
      - {resource: {type: topic, name: corro.checked}, operations: [Read]}
      - {resource: {type: topic, name: corro.book., patternType: prefix}, operations: [Read]}
      - {resource: {type: topic, name: corro.events}, operations: [Read]}
      - {resource: {type: topic, name: corro.log}, operations: [Read, Write]}
      - {resource: {type: topic, name: corro.checkpoints.sequencer}, operations: [Read, Write]}
      - {resource: {type: topic, name: corro.refused}, operations: [Write]}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaUser
metadata:
  name: corro-matching
  labels: {strimzi.io/cluster: kafka}
spec:
  authentication: {type: scram-sha-512}
  authorization:
    type: simple
    acls:
      - {resource: {type: topic, name: corro., patternType: prefix}, operations: [Describe, DescribeConfigs]}
      - {resource: {type: group, name: corro}, operations: [Describe]}
      - {resource: {type: topic, name: corro.log}, operations: [Read]}
      - {resource: {type: topic, name: corro.book., patternType: prefix}, operations: [Read, Write]}
      - {resource: {type: topic, name: corro.checkpoints.matching., patternType: prefix}, operations: [Read, Write]}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaUser
metadata:
  name: corro-off-book
  labels: {strimzi.io/cluster: kafka}
spec:
  authentication: {type: scram-sha-512}
  authorization:
    type: simple
    acls:
      - {resource: {type: topic, name: corro., patternType: prefix}, operations: [Describe, DescribeConfigs]}
      - {resource: {type: group, name: corro}, operations: [Describe]}
      - {resource: {type: topic, name: corro.book., patternType: prefix}, operations: [Read]}
      - {resource: {type: topic, name: corro.events}, operations: [Read, Write]}
      - {resource: {type: topic, name: corro.checkpoints.off-book}, operations: [Read, Write]}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaUser
metadata:
  name: corro-market-data
  labels: {strimzi.io/cluster: kafka}
spec:
  authentication: {type: scram-sha-512}
  authorization:
    type: simple
    acls:
      - {resource: {type: topic, name: corro., patternType: prefix}, operations: [Describe, DescribeConfigs]}
      - {resource: {type: group, name: corro}, operations: [Describe]}
      - {resource: {type: topic, name: corro.events}, operations: [Read]}
      - {resource: {type: topic, name: corro.feed}, operations: [Read, Write]}
      - {resource: {type: topic, name: corro.checkpoints.market-data}, operations: [Read, Write]}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaUser
metadata:
  name: corro-supervision
  labels: {strimzi.io/cluster: kafka}
spec:
  authentication: {type: scram-sha-512}
  authorization:
    type: simple
    acls:
      - {resource: {type: topic, name: corro., patternType: prefix}, operations: [Describe, DescribeConfigs]}
      - {resource: {type: group, name: corro}, operations: [Describe]}
      - {resource: {type: topic, name: corro.events}, operations: [Read]}
      - {resource: {type: topic, name: corro.supervision}, operations: [Read, Write]}
      - {resource: {type: topic, name: corro.checkpoints.supervision}, operations: [Read, Write]}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaUser
metadata:
  name: corro-history
  labels: {strimzi.io/cluster: kafka}
spec:
  authentication: {type: scram-sha-512}
  authorization:
    type: simple
    acls:
      - {resource: {type: topic, name: corro., patternType: prefix}, operations: [Describe, DescribeConfigs]}
      - {resource: {type: group, name: corro}, operations: [Describe]}
      - {resource: {type: topic, name: corro.log}, operations: [Read]}
      - {resource: {type: topic, name: corro.events}, operations: [Read]}
      - {resource: {type: topic, name: corro.feed}, operations: [Read]}
      - {resource: {type: topic, name: corro.supervision}, operations: [Read]}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaUser
metadata:
  name: corro-audit
  labels: {strimzi.io/cluster: kafka}
spec:
  authentication: {type: scram-sha-512}
  authorization:
    type: simple
    acls:
      - {resource: {type: topic, name: corro., patternType: prefix}, operations: [Describe]}
      - {resource: {type: group, name: corro}, operations: [Describe]}
      - {resource: {type: topic, name: corro.log}, operations: [Read]}
      - {resource: {type: topic, name: corro.events}, operations: [Read]}
      - {resource: {type: topic, name: corro.feed}, operations: [Read]}
      - {resource: {type: topic, name: corro.supervision}, operations: [Read]}
      - {resource: {type: topic, name: corro.fix}, operations: [Read]}
