// Package deploy checks the Dockerfile, the Compose file, the Helm chart and
// the monitoring files without a container engine or a cluster. It is a module
// of its own, to keep Helm and Kubernetes out of the product's dependencies.
// It needs redis-server, prometheus and promtool on PATH.
package deploy
