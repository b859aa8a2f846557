{{- if .Values.prometheusRule.enabled }}
{{- /* A ServiceMonitor's job is the Service's name. */}}
{{- $release := printf `job=%q, namespace=%q` (include "shiftwatch.name" .) .Release.Namespace }}
{{- $spec := .Files.Get "files/rules.yml" | replace `job="shiftwatch"` $release | replace "docs/runbook.md" .Values.prometheusRule.runbookUrl | fromYaml -}}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "shiftwatch.metadata" . | nindent 2 }}
    {{- with .Values.prometheusRule.labels }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
spec:
  {{- toYaml $spec | nindent 2 }}
{{- end }}
