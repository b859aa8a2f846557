{{/* Refuses values that are each valid but together would crash the pods or be ignored. */}}
{{- define "shiftwatch.validate" -}}
{{- $kafka := .Values.kafka }}
{{- $redis := .Values.redis }}
{{- if ne (empty $kafka.sasl.mechanism) (empty $kafka.sasl.existingSecret) }}
{{- fail "kafka.sasl.mechanism and kafka.sasl.existingSecret go together" }}
{{- end }}
{{- if and (not $kafka.tls.enabled) (or $kafka.tls.existingSecret $kafka.tls.serverName) }}
{{- fail "kafka.tls.enabled must be true when other kafka.tls values are set" }}
{{- end }}
{{- range $name, $tls := dict "kafka.tls" $kafka.tls "redis.tls" $redis.tls }}
{{- if and (or $tls.certKey $tls.keyKey) (not (and $tls.certKey $tls.keyKey $tls.existingSecret)) }}
{{- fail (printf "mutual TLS needs all of %s.existingSecret, certKey and keyKey" $name) }}
{{- end }}
{{- end }}
{{- if and (not $redis.existingSecret) (or $redis.urlKey $redis.usernameKey $redis.sentinelPasswordKey) }}
{{- fail "redis.existingSecret must name the Secret that holds redis.urlKey, usernameKey or sentinelPasswordKey" }}
{{- end }}
{{- if regexMatch "@|[?&]password=" $redis.url }}
{{- fail "redis.url would show its credentials in the pod's spec: put them in redis.existingSecret" }}
{{- end }}
{{- if and (not $redis.urlKey) (or $redis.tls.existingSecret $redis.tls.serverName) (not (hasPrefix "rediss://" $redis.url)) }}
{{- fail "redis.url must start with rediss:// when redis.tls values are set" }}
{{- end }}
{{- if and .Values.prometheusRule.enabled (not .Values.serviceMonitor.enabled) }}
{{- fail "prometheusRule.enabled needs serviceMonitor.enabled, whose job the rules select" }}
{{- end }}
{{- if and .Values.keda.enabled (gt (int .Values.keda.minReplicas) (int .Values.keda.maxReplicas)) }}
{{- fail "keda.minReplicas is above keda.maxReplicas" }}
{{- end }}
{{- end }}
