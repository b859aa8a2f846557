package config

import (
	"slices"
	"time"

	"shiftwatch/internal/detector"
)

// Scope is a set of uses. A command loads only the scopes that it needs, so
// that an offline command does not fail on a server's settings.
type Scope uint8

// The scopes. Logging belongs to all of them.
const (
	ForDetection Scope = 1 << iota // input, detection and the limits on keys
	ForKafka
	ForRedis
	ForService // HTTP, checkpoints and timeouts
	ForAll     = ForDetection | ForKafka | ForRedis | ForService
)

// Setting describes one environment variable.
type Setting struct {
	Name    string // without Prefix
	Default string
	Help    string
	Secret  bool // also has a NAME_FILE form, and its value appears in no message

	scope Scope
	parse parser
}

// Section is a titled group of settings.
type Section struct {
	Title    string
	Settings []Setting
}

// Sections returns every setting, in the order of --help.
func Sections() []Section { return new(loader).sections() }

func plain(scope Scope, name, def string, parse parser, help string) Setting {
	return Setting{Name: name, Default: def, Help: help, scope: scope, parse: parse}
}

func secret(scope Scope, name, def string, into *Secret, help string) Setting {
	s := plain(scope, name, def, func(text string) error { *into = Secret(text); return nil }, help)
	s.Secret = true
	return s
}

// sections is the table of settings, each bound to its place in l.
func (l *loader) sections() []Section {
	c, d := &l.cfg, &l.cfg.Detector
	const day = 24 * time.Hour
	return []Section{
		{"Input", []Setting{
			plain(ForDetection, "SCORE_FIELD", "score", verbatim(&c.ScoreField),
				"JSON path (a.b) or column of the score. A value may also be a bare number."),
			plain(ForDetection, "KEY_FIELDS", "", list(&c.KeyFields, nil),
				"JSON paths or columns that make the key, such as tenant,model_version. Unset: the record key."),
			plain(ForDetection, "DECIMAL_MARK", "auto", oneOf(&c.DecimalMark, "auto", "point", "comma"),
				"point or comma: settles what 1,234 means in a file that does not show it."),
		}},
		{"Detection", []Setting{
			plain(ForDetection, "METHOD", "portfolio", oneOf(&d.Method, detector.MethodPortfolio, detector.MethodCCTM),
				"portfolio, or cctm for the paper's method exactly."),
			plain(ForDetection, "ALPHA", "0.01", closedOpen(&d.Alpha, detector.MinAlpha, 1),
				"Bound on the chance that a key with no shift ever alarms."),
			plain(ForDetection, "DELTA", "0.01", number(&d.Delta, "above 0 and below 1", func(x float64) bool { return x > 0 && x < 1 }),
				"Share of references for which that bound may fail."),
			plain(ForDetection, "TOLERANCE", "0", closedOpen(&d.Tolerance, 0, 1),
				"Shifts up to this Kolmogorov-Smirnov distance count as no shift."),
			plain(ForDetection, "DEPENDENCE", "auto", dependence(&d.Dependence),
				"Scores per independent score: a number of at least 1, or auto to estimate it. portfolio only."),
			plain(ForDetection, "CLIP", "0.1", closed(&d.Clip, 0, 0.5),
				"The paper's C: no stake is placed while the ONS bet is smaller than this."),
			plain(ForDetection, "SMOOTHING", "1e-6", closed(&d.Smoothing, detector.MinSmoothing, 1),
				"The paper's k, which smooths the absolute value of the ONS bet."),
			plain(ForDetection, "WARMUP", "0", integer(&d.Warmup, 0, 1e9),
				"Scores after arming that train the ONS bettor and place no stake."),
			plain(ForDetection, "BAND", "dkw", oneOf(&d.Band, detector.BandDKW, detector.BandBerkJones),
				"Confidence band around the reference: dkw or berk-jones. cctm only."),
		}},
		{"References and keys", []Setting{
			plain(ForDetection, "REFERENCE_FILE", "", existingFile(&c.ReferenceFile),
				"Scores that are the reference for keys with no stored one. With a key column, one reference for each key."),
			plain(ForDetection, "REFERENCE_SIZE", "1000", integer(&c.ReferenceSize, detector.MinReferenceSize, 1e6),
				"A key with no reference learns one from this many first scores."),
			plain(ForDetection, "AFTER_ALARM", "hold", oneOf(&c.AfterAlarm, "hold", "relearn"),
				"hold: no further shift event until the key recovers, is reset or gets a new reference. relearn: learn a new reference and watch again."),
			plain(ForDetection, "MAX_KEYS", "1000000", integer(&c.MaxKeys, 1, 1e9),
				"Keys in one partition. Past it, scores of new keys are rejected."),
			plain(ForDetection, "LEARNING_MEMORY", "2GiB", byteSize(&c.LearningMemory),
				"Memory for one partition's learning keys, 8 bytes for each score of REFERENCE_SIZE. Past it, scores of further keys that need to learn are rejected."),
			plain(ForService, "KEY_TTL", "720h", durationOrNever(&c.KeyTTL, time.Second, 3650*day),
				"A key with no score for this long is forgotten. 0: never."),
		}},
		{"Kafka", slices.Concat([]Setting{
			plain(ForKafka, "KAFKA_BROKERS", "127.0.0.1:9092", list(&c.Kafka.Brokers, checkBroker),
				"Bootstrap brokers as host:port, comma-separated."),
			plain(ForKafka|ForRedis, "KAFKA_GROUP", "shiftwatch", kafkaName(&c.Kafka.Group),
				"Consumer group. Also namespaces the Redis keys."),
			plain(ForKafka, "KAFKA_SESSION_TIMEOUT", "10s", duration(&c.Kafka.SessionTimeout, 100*time.Millisecond, time.Hour),
				"Silence after which an instance loses its partitions. The heartbeat interval derives from it."),
			plain(ForKafka, "SCORE_TOPICS", "scores", list(&c.ScoreTopics, checkKafkaName),
				"Topics to read, comma-separated."),
			plain(ForKafka, "ALARM_TOPIC", "shift-alarms", kafkaName(&c.AlarmTopic),
				"Topic for shift and recovered events."),
			plain(ForKafka, "DEAD_LETTER_TOPIC", "", kafkaName(&c.DeadLetterTopic),
				"Topic for copies of rejected records. Unset: they are only counted and logged."),
			plain(ForKafka, "START_OFFSET", "earliest", oneOf(&c.StartOffset, "earliest", "latest"),
				"earliest or latest: where to start in a partition with no checkpoint. One that is newer than the group is read from its start."),
			plain(ForKafka, "KAFKA_TLS", "false", boolean(&l.kafkaUsesTLS),
				"Connect to the brokers with TLS."),
		}, l.kafkaTLS.settings(ForKafka, "KAFKA"), []Setting{
			plain(ForKafka, "KAFKA_SASL_MECHANISM", "", oneOf(&c.Kafka.SASLMechanism, "plain", "scram-sha-256", "scram-sha-512"),
				"plain, scram-sha-256 or scram-sha-512. Unset: no SASL."),
			plain(ForKafka, "KAFKA_SASL_USERNAME", "", verbatim(&c.Kafka.SASLUsername), "SASL user."),
			secret(ForKafka, "KAFKA_SASL_PASSWORD", "", &c.Kafka.SASLPassword, "SASL password."),
		})},
		{"Redis", slices.Concat([]Setting{
			secret(ForRedis, "REDIS_URL", "redis://127.0.0.1:6379", &c.Redis.URL,
				"The server, a sentinel or a cluster node. rediss:// turns TLS on."),
			plain(ForRedis, "REDIS_MODE", "standalone", oneOf(&c.Redis.Mode, "standalone", "sentinel", "cluster"),
				"standalone, sentinel or cluster."),
			plain(ForRedis, "REDIS_USERNAME", "", verbatim(&c.Redis.Username),
				"ACL user on the data nodes. Overrides the URL's."),
			secret(ForRedis, "REDIS_PASSWORD", "", &c.Redis.Password, "Password on the data nodes. Overrides the URL's."),
			secret(ForRedis, "REDIS_SENTINEL_PASSWORD", "", &c.Redis.SentinelPassword, "Password on the sentinels. Overrides the URL's."),
		}, l.redisTLS.settings(ForRedis, "REDIS"))},
		{"Service", []Setting{
			plain(ForService, "HTTP_ADDR", "127.0.0.1:9464", listenAddress(&c.HTTPAddr),
				"Serves /metrics, /healthz, /readyz, the API and the dashboard. Port 0 picks a free one."),
			secret(ForService, "API_TOKEN", "", &c.APIToken,
				"Bearer token for the API. Unset: reads are open and routes that change state are off."),
			plain(ForService, "CHECKPOINT_INTERVAL", "5s", duration(&c.CheckpointInterval, time.Millisecond, time.Hour),
				"Time between the starts of a partition's checkpoints, unless one takes longer. Alarms do not wait for it."),
			plain(ForService, "STALL_TIMEOUT", "2m", duration(&c.StallTimeout, 100*time.Millisecond, day),
				"A partition with lag and no progress for this long fails /healthz."),
			plain(ForService, "SHUTDOWN_TIMEOUT", "20s", duration(&c.ShutdownTimeout, 100*time.Millisecond, time.Hour),
				"Time allowed for the last checkpoint after SIGTERM."),
			plain(ForAll, "LOG_LEVEL", "info", logLevel(&c.LogLevel), "debug, info, warn or error."),
			plain(ForAll, "LOG_FORMAT", "auto", oneOf(&c.LogFormat, "auto", "json", "text"),
				"json, text, or auto for text on a terminal and json elsewhere."),
		}},
	}
}
