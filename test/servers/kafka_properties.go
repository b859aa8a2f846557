package servers

import (
	"fmt"
	"maps"
	"path/filepath"
	"strconv"
	"strings"
)

const (
	plaintextListener  = "PLAINTEXT"
	controllerListener = "CONTROLLER"
	propertiesFile     = "server.properties"
	dataDir            = "data"
)

var scramMechanisms = []string{"SCRAM-SHA-256", "SCRAM-SHA-512"}

// properties renders a node's configuration file.
func (k *Kafka) properties(id int) []byte {
	var voters []string
	for id, addr := range k.Addrs(controllerListener) {
		voters = append(voters, fmt.Sprintf("%d@%s", id, addr))
	}
	replicas := strconv.Itoa(len(k.nodes))
	majority := strconv.Itoa(len(k.nodes)/2 + 1)
	p := map[string]string{
		"node.id":                    strconv.Itoa(id),
		"process.roles":              "broker,controller",
		"controller.quorum.voters":   strings.Join(voters, ","),
		"controller.listener.names":  controllerListener,
		"inter.broker.listener.name": plaintextListener,
		"log.dirs":                   filepath.Join(k.nodes[id].dir, dataDir),

		"default.replication.factor":               replicas,
		"min.insync.replicas":                      majority,
		"offsets.topic.replication.factor":         replicas,
		"offsets.topic.num.partitions":             "1",
		"transaction.state.log.replication.factor": replicas,
		"transaction.state.log.min.isr":            majority,
		"transaction.state.log.num.partitions":     "1",

		// Tests cannot wait for a production cluster's timers, nor spare its memory.
		"group.initial.rebalance.delay.ms": "0",
		"group.min.session.timeout.ms":     "500",
		"log.cleaner.backoff.ms":           "500",
		"log.cleaner.dedupe.buffer.size":   "4194304",
		"log.initial.task.delay.ms":        "1000",
		"log.index.size.max.bytes":         "1048576",
	}
	k.addListeners(p, id)
	maps.Copy(p, k.opts.Properties)

	var text []byte
	for name, value := range p {
		text = fmt.Appendf(text, "%s=%s\n", name, value)
	}
	return text
}

func (k *Kafka) addListeners(p map[string]string, id int) {
	var bound, advertised, protocols []string
	for _, l := range k.opts.Listeners {
		prefix := "listener.name." + strings.ToLower(l.Name) + "."
		protocol := "PLAINTEXT"
		if l.TLS {
			protocol = "SSL"
			p[prefix+"ssl.keystore.type"] = "PEM"
			p[prefix+"ssl.keystore.location"] = k.opts.Certificates.server
			p[prefix+"ssl.truststore.type"] = "PEM"
			p[prefix+"ssl.truststore.location"] = k.opts.Certificates.CA
		}
		if l.ClientCert {
			p[prefix+"ssl.client.auth"] = "required"
		}
		if l.SASL {
			protocol = "SASL_" + protocol
			p[prefix+"sasl.enabled.mechanisms"] = "PLAIN," + strings.Join(scramMechanisms, ",")
			p[prefix+"plain.sasl.jaas.config"] = fmt.Sprintf(
				"org.apache.kafka.common.security.plain.PlainLoginModule required user_%s=%q;", k.opts.Username, k.opts.Password)
			for _, mechanism := range scramMechanisms {
				p[prefix+strings.ToLower(mechanism)+".sasl.jaas.config"] = "org.apache.kafka.common.security.scram.ScramLoginModule required;"
			}
		}
		endpoint := k.nodes[id].endpoints[l.Name]
		bound = append(bound, l.Name+"://"+endpoint.bound)
		advertised = append(advertised, l.Name+"://"+endpoint.advertised)
		protocols = append(protocols, l.Name+":"+protocol)
	}
	p["listeners"] = strings.Join(bound, ",")
	p["advertised.listeners"] = strings.Join(advertised, ",")
	p["listener.security.protocol.map"] = strings.Join(protocols, ",")
}
