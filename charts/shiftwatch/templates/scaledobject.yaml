{{- if .Values.keda.enabled }}
{{- $keda := .Values.keda }}
{{- $kafka := .Values.kafka -}}
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  {{- include "shiftwatch.metadata" . | nindent 2 }}
spec:
  scaleTargetRef:
    name: {{ include "shiftwatch.name" . }}
  minReplicaCount: {{ int $keda.minReplicas }}
  maxReplicaCount: {{ int $keda.maxReplicas }}
  advanced:
    horizontalPodAutoscalerConfig:
      behavior:
        # A rebalance itself makes lag, which must not set off the next one.
        scaleUp:
          stabilizationWindowSeconds: 120
          policies: [{type: Percent, value: 100, periodSeconds: 120}]
        scaleDown:
          stabilizationWindowSeconds: {{ int $keda.scaleDownSeconds }}
          policies: [{type: Pods, value: 1, periodSeconds: {{ int $keda.scaleDownSeconds }}}]
  triggers:
    {{- range $kafka.scoreTopics }}
    - type: kafka
      metadata:
        bootstrapServers: {{ join "," $kafka.brokers | quote }}
        consumerGroup: {{ quote $kafka.group }}
        topic: {{ quote . }}
        lagThreshold: {{ mul 2 $keda.peakRecordsPerSecond $.Values.checkpointIntervalSeconds | quote }}
        offsetResetPolicy: {{ $kafka.startOffset }}
        version: {{ quote $keda.kafkaVersion }}
        {{- if $kafka.tls.enabled }}
        tls: enable
        {{- end }}
        {{- with $kafka.sasl.mechanism }}
        sasl: {{ get (dict "plain" "plaintext" "scram-sha-256" "scram_sha256" "scram-sha-512" "scram_sha512") . }}
        {{- end }}
      {{- if or $kafka.sasl.existingSecret $kafka.tls.existingSecret }}
      authenticationRef:
        name: {{ include "shiftwatch.name" $ }}
      {{- end }}
    {{- end }}
{{- end }}
