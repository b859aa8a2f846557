{{- $kafka := .Values.kafka }}
{{- if and .Values.keda.enabled (or $kafka.sasl.existingSecret $kafka.tls.existingSecret) -}}
apiVersion: keda.sh/v1alpha1
kind: TriggerAuthentication
metadata:
  {{- include "shiftwatch.metadata" . | nindent 2 }}
spec:
  secretTargetRef:
    {{- range $parameter, $from := dict "username" $kafka.sasl "password" $kafka.sasl "ca" $kafka.tls "cert" $kafka.tls "key" $kafka.tls }}
    {{- $key := get $from (printf "%sKey" $parameter) }}
    {{- if and $from.existingSecret $key }}
    - {parameter: {{ $parameter }}, name: {{ quote $from.existingSecret }}, key: {{ quote $key }}}
    {{- end }}
    {{- end }}
{{- end }}
