# Build the image from deploy/Dockerfile, and push it where your cluster can pull it.
image:
  repository: corro
  tag: ""  # the chart's appVersion
  pullPolicy: IfNotPresent
  pullSecrets: []

# Names the topics and the keys in Redis. Each venue needs its own.
prefix: corro

kafka:
  bootstrap: kafka-kafka-bootstrap:9092
  replicas: 3
  tls:
    enabled: false
    caSecret: ""  # with ca.crt, and any other *.crt, if the system does not trust the brokers' authority
  sasl:
    mechanism: ""  # PLAIN, SCRAM-SHA-256 or SCRAM-SHA-512
    # A service logs in as this plus its name, with the `password` in the Secret of that same name.
    # Helm's hooks are `admin`. The nightly verification and the backup are `audit`.
    userPrefix: corro-

# Without a url, services recover from Kafka alone.
redis:
  url: ""  # redis://host:6379, or rediss:// for TLS
  passwordSecret: ""  # with `password`
  caSecret: ""  # with ca.crt

# One PostgreSQL for history, which all gateways read. Without a url, each gateway keeps a history of its own, on SQLite.
database:
  url: ""  # postgresql://corro@host/corro, with ?sslmode=verify-full for TLS
  passwordSecret: ""  # with `password`
  caSecret: ""  # with ca.crt

history:
  storage:  # for each session's files, which can be made again from Kafka
    size: 20Gi
    className: ""

# Each segment, with the number of matching services that share its instruments. The first also takes any other segment.
matching:
  - {segment: growth, shards: 1}
  - {segment: scaleup, shards: 1}
  - {segment: funds, shards: 1}

# Runs two of every stage.
standbys: true

# Rulebook files of your own, by name. They are logged when the venue first starts.
rulebooks: {}

# Any other CORRO_* or OTEL_* variable, for every service.
env: {}

gateway:
  replicas: 2  # with 0, the venue's time stands still
  # For its own history, which can be made again from Kafka, and its short codes, which cannot.
  # With a database, a new install has no such volume. To change the size of a volume, see the runbook.
  # `enabled: true` or `false` decides it for you, and a change replaces all gateways at once.
  storage:
    size: 20Gi
    className: ""
  allowOrigins: []  # pages that may use the routes which need a key, such as https://broker.example
  tlsSecret: ""  # with tls.crt and tls.key: HTTP and FIX then speak only TLS
  ingress:
    enabled: false
    host: ""
    className: ""
    tlsSecret: ""
    annotations: {}
  fix:
    enabled: true
    serviceType: ClusterIP
    annotations: {}

audit:
  enabled: true
  schedule: "30 2 * * *"
  timeZone: Europe/Madrid

# Adds what is new to one file, on a volume of its own, which stays when the release is removed.
backup:
  enabled: false
  schedule: "15 * * * *"
  timeZone: Europe/Madrid
  staleHours: 3  # without a backup, before the alert
  existingClaim: ""
  storage:
    size: 50Gi
    className: ""

# After an upgrade, once every pod can read it, a hook moves the log to its newest version at the next midnight.
# From then on an older release cannot read the log, so there is no rollback.
upgrade:
  raiseLogVersion: true
  waitSeconds: 240  # keep it a minute under Helm's --timeout

# `default` serves any service or job that is not named here.
resources:
  default:
    requests: {cpu: 100m, memory: 256Mi}
    limits: {memory: 2Gi}
  gateway:
    requests: {cpu: 500m, memory: 512Mi}
    limits: {memory: 4Gi}
  audit:
    requests: {cpu: 500m, memory: 512Mi}
    limits: {memory: 4Gi}

nodeSelector: {}
tolerations: []

networkPolicy:
  enabled: true
  members: []  # who may reach the gateways; empty for anyone
  monitoring:  # who may scrape the services
    - namespaceSelector:
        matchLabels: {kubernetes.io/metadata.name: monitoring}
  egress: []  # where Kafka, Redis, PostgreSQL and the trace collector are; empty for anywhere on these ports
  egressPorts: [9092, 9093, 6379, 4318]  # those in the addresses above are added

traces:
  endpoint: ""  # OTLP over HTTP, such as http://collector:4318
  ratio: 0.01

monitoring:
  serviceMonitor: false
  rules: false  # those on jobs need kube-state-metrics, and those on volumes the kubelet's metrics
  dashboards: false
  labels: {}  # by which your Prometheus finds the first two
