apiVersion: v2
name: corro
description: A stock exchange that runs the trading rules of BME MTF Equity, on your own Kafka and Redis
type: application
version: 0.2.2
appVersion: "0.2.2"
kubeVersion: ">=1.27.0-0"
