apiVersion: v2
name: shiftwatch
description: Watches model scores on Kafka and raises an alarm for each key whose distribution shifts.
type: application
version: 0.1.0
appVersion: 0.1.0
# For the disruption budget's unhealthyPodEvictionPolicy.
kubeVersion: ">=1.27.0-0"
keywords: [kafka, redis, drift-detection, model-monitoring]
