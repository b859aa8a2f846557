{{- include "shiftwatch.validate" . }}
{{- $secretFiles := include "shiftwatch.secretFiles" . | fromYamlArray }}
{{- $references := .Values.references }}
{{- $selectorLabels := include "shiftwatch.selectorLabels" . | fromYaml -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "shiftwatch.metadata" . | nindent 2 }}
spec:
  {{- if not .Values.keda.enabled }}
  replicas: {{ int .Values.replicaCount }}
  {{- end }}
  # An old pod goes only once its successor has reached Kafka and Redis. During
  # an outage the rollout waits, says so after the deadline, and then resumes.
  strategy:
    type: RollingUpdate
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  minReadySeconds: 10
  progressDeadlineSeconds: 300
  selector:
    matchLabels:
      {{- toYaml $selectorLabels | nindent 6 }}
  template:
    metadata:
      labels:
        {{- merge (dict) $selectorLabels .Values.podLabels | toYaml | nindent 8 }}
      {{- with .Values.podAnnotations }}
      annotations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      automountServiceAccountToken: false
      # A Service named shiftwatch-* would inject variables with the settings' prefix.
      enableServiceLinks: false
      terminationGracePeriodSeconds: {{ add .Values.shutdownTimeoutSeconds 10 }}
      securityContext:
        {{- toYaml .Values.podSecurityContext | nindent 8 }}
      {{- range $field := list "imagePullSecrets" "nodeSelector" "tolerations" "affinity" "priorityClassName" }}
      {{- with get $.Values $field }}
      {{- dict $field . | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}
      {{- with .Values.topologySpreadConstraints }}
      topologySpreadConstraints:
        {{- range . }}
        - {{ set (deepCopy .) "labelSelector" (.labelSelector | default (dict "matchLabels" $selectorLabels)) | toYaml | indent 10 | trim }}
        {{- end }}
      {{- end }}
      containers:
        - name: consumer
          image: {{ printf "%s:%s" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion) | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args: [run]
          env:
            {{- include "shiftwatch.env" . | nindent 12 }}
          ports:
            - {name: http, containerPort: 9464}
          # Shows a refused setting in `kubectl describe pod`.
          terminationMessagePolicy: FallbackToLogsOnError
          {{- pick .Values "startupProbe" "livenessProbe" "readinessProbe" "resources" "securityContext" | toYaml | nindent 10 }}
          {{- if or $secretFiles $references.existingConfigMap }}
          volumeMounts:
            {{- if $secretFiles }}
            - {name: secrets, mountPath: /etc/shiftwatch/secrets, readOnly: true}
            {{- end }}
            {{- if $references.existingConfigMap }}
            - {name: references, mountPath: /etc/shiftwatch/references, readOnly: true}
            {{- end }}
      volumes:
        {{- with $secretFiles }}
        - name: secrets
          projected:
            defaultMode: 288 # 0440
            sources:
              {{- range . }}
              - secret:
                  name: {{ quote .secret }}
                  items: [{key: {{ quote .key }}, path: {{ lower .setting }}}]
              {{- end }}
        {{- end }}
        {{- with $references.existingConfigMap }}
        - name: references
          configMap:
            name: {{ quote . }}
            items: [{key: {{ quote $references.key }}, path: {{ quote $references.key }}}]
        {{- end }}
          {{- end }}
