package config

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/kelseyhightower/envconfig"

	"shiftwatch/internal/detector"
)

const fileSuffix = "_FILE"

// Faults lists every wrong setting, each led by its variable's or flag's name.
type Faults []string

func (f Faults) Error() string {
	if len(f) == 1 {
		return f[0]
	}
	return fmt.Sprintf("%d settings are wrong:\n  %s", len(f), strings.Join(f, "\n  "))
}

// Default returns the settings of an empty environment.
func Default() Config {
	return newLoader(ForAll, nil, nil).cfg
}

// Load reads every setting from the environment. Its error is Faults.
func Load() (Config, error) { return LoadFor(ForAll, nil) }

// LoadFor reads the settings in scope and leaves the others at their defaults.
// flags, by setting name, override the environment. With Faults as the error
// the Config is good only for its Warnings and Logger.
func LoadFor(scope Scope, flags map[string]string) (Config, error) {
	env, err := readEnvironment()
	if err != nil {
		return Config{}, err
	}
	l := newLoader(scope, env, flags)
	l.cfg.Warnings = append(l.cfg.Warnings, unknownVariables()...)
	if len(l.faults) > 0 {
		return l.cfg, l.faults
	}
	return l.cfg, nil
}

// variableNames lists all that may follow Prefix.
func variableNames() []string {
	var names []string
	for _, section := range Sections() {
		for _, s := range section.Settings {
			names = append(names, s.Name)
			if s.Secret {
				names = append(names, s.Name+fileSuffix)
			}
		}
	}
	return names
}

// readEnvironment has envconfig fill a struct of untagged strings, one for
// each variable. Typed fields would stop at the first fault, accept NaN, read
// 010 as 8 and print secrets in errors; tags would fall back to unprefixed names.
func readEnvironment() (map[string]string, error) {
	names := variableNames()
	fields := make([]reflect.StructField, len(names))
	for i, name := range names {
		fields[i] = reflect.StructField{Name: name, Type: reflect.TypeFor[string]()}
	}
	spec := reflect.New(reflect.StructOf(fields))
	if err := envconfig.Process(strings.TrimSuffix(Prefix, "_"), spec.Interface()); err != nil {
		return nil, fmt.Errorf("read the environment: %w", err)
	}
	env := make(map[string]string, len(names))
	for i, name := range names {
		env[name] = spec.Elem().Field(i).String()
	}
	return env, nil
}

type loader struct {
	env, flags map[string]string
	cfg        Config
	faults     Faults
	faulty     map[string]bool

	kafkaUsesTLS       bool
	kafkaTLS, redisTLS tlsSettings
}

func newLoader(scope Scope, env, flags map[string]string) *loader {
	l := &loader{env: env, flags: flags, faulty: map[string]bool{}}
	for _, section := range l.sections() {
		for _, s := range section.Settings {
			// The default goes in first, so that checks across settings see
			// a sound value where the given one is wrong.
			l.apply(s, s.Default)
			if s.scope&scope != 0 {
				l.apply(s, l.given(s))
			}
		}
	}
	l.checkDetection()
	l.checkTopics()
	l.checkKafkaSecurity()
	l.checkRedis()
	return l
}

func (l *loader) apply(s Setting, text string) {
	if text == "" {
		return
	}
	if err := s.parse(text); err != nil {
		l.fault(s.Name, "%v", err)
	}
}

// given returns what the user set. Empty counts as unset, because templates
// render an absent value that way.
func (l *loader) given(s Setting) string {
	text, isFlag := l.flags[s.Name]
	if !isFlag {
		text = l.env[s.Name]
	}
	if !s.Secret {
		return strings.TrimSpace(text)
	}
	path := strings.TrimSpace(l.env[s.Name+fileSuffix])
	if path == "" {
		return text
	}
	if text != "" {
		l.fault(s.Name, "is set together with %s; keep one of them", Prefix+s.Name+fileSuffix)
		return ""
	}
	text, err := readSecretFile(path)
	if err != nil {
		l.fault(s.Name+fileSuffix, "%v", err)
		l.faulty[s.Name] = true
	}
	return text
}

// fault records the first fault of a setting; later ones would follow from it.
func (l *loader) fault(name, format string, args ...any) {
	if l.faulty[name] {
		return
	}
	l.faulty[name] = true
	source := Prefix + name
	if _, isFlag := l.flags[name]; isFlag {
		source = "--" + strings.ReplaceAll(strings.ToLower(name), "_", "-")
	}
	l.faults = append(l.faults, source+": "+fmt.Sprintf(format, args...))
}

func (l *loader) checkDetection() {
	c := &l.cfg
	if need := int64(c.ReferenceSize) * 8; c.LearningMemory < need {
		l.fault("LEARNING_MEMORY", "%d bytes cannot hold one learning key, which needs %d", c.LearningMemory, need)
	}
	if slices.Contains(c.KeyFields, c.ScoreField) {
		l.fault("KEY_FIELDS", "%q is also the score field, so every value would be a key of its own", c.ScoreField)
	}
	if c.Detector.Method == detector.MethodCCTM && c.Detector.Dependence != 0 {
		c.Warnings = append(c.Warnings, Prefix+"DEPENDENCE has no effect with the method cctm")
	}
	if c.Detector.Method == detector.MethodPortfolio && c.Detector.Band != detector.BandDKW {
		c.Warnings = append(c.Warnings, Prefix+"BAND has no effect with the method portfolio")
	}
}

func (l *loader) checkTopics() {
	c := &l.cfg
	const loop = "%q is also in " + Prefix + "SCORE_TOPICS, so the service would read its own output"
	if slices.Contains(c.ScoreTopics, c.AlarmTopic) {
		l.fault("ALARM_TOPIC", loop, c.AlarmTopic)
	}
	if slices.Contains(c.ScoreTopics, c.DeadLetterTopic) {
		l.fault("DEAD_LETTER_TOPIC", loop, c.DeadLetterTopic)
	}
	if c.DeadLetterTopic == c.AlarmTopic {
		l.fault("DEAD_LETTER_TOPIC", "%q is also the alarm topic, whose readers would take rejected records for events", c.AlarmTopic)
	}
}

func (l *loader) checkKafkaSecurity() {
	k := &l.cfg.Kafka
	if l.kafkaUsesTLS {
		k.TLS = l.buildTLS("KAFKA", l.kafkaTLS)
	} else if l.kafkaTLS != (tlsSettings{}) {
		l.fault("KAFKA_TLS", "must be true when other %sKAFKA_TLS_ settings are given", Prefix)
	}
	if k.SASLMechanism == "" {
		if k.SASLUsername != "" || k.SASLPassword != "" {
			l.fault("KAFKA_SASL_MECHANISM", "is needed with a SASL user or password")
		}
		return
	}
	if k.SASLUsername == "" {
		l.fault("KAFKA_SASL_USERNAME", "is needed with SASL %s", k.SASLMechanism)
	}
	if k.SASLPassword == "" {
		l.fault("KAFKA_SASL_PASSWORD", "is needed with SASL %s", k.SASLMechanism)
	}
}

func (l *loader) checkRedis() {
	r := &l.cfg.Redis
	if r.SentinelPassword != "" && r.Mode != "sentinel" {
		l.fault("REDIS_MODE", "must be sentinel when a sentinel password is given")
	}
	if l.redisTLS != (tlsSettings{}) {
		r.TLS = l.buildTLS("REDIS", l.redisTLS)
	}
	if _, err := r.connector(); err != nil && !l.faulty["REDIS_MODE"] {
		l.fault("REDIS_URL", "%v", err)
	}
}
