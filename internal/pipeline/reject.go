package pipeline

import (
	"sync"
	"time"

	"shiftwatch/internal/pipeline/broker"
)

const (
	// logInterval is the least time between two log lines about the same thing.
	logInterval = 10 * time.Second
	// A partition that rejects this share of at least this many records is
	// taken to be misconfigured.
	massRejectionShare   = 0.9
	massRejectionRecords = 10
	maxLoggedKeyBytes    = 128
)

// logLimiter limits the rate of log lines by subject, across partitions. The
// subjects are a fixed set.
type logLimiter struct {
	mu   sync.Mutex
	last map[string]time.Time
}

func (l *logLimiter) allow(subject string, now time.Time) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if last, ok := l.last[subject]; ok && now.Sub(last) < logInterval {
		return false
	}
	if l.last == nil {
		l.last = map[string]time.Time{}
	}
	l.last[subject] = now
	return true
}

// rejectWindow counts the records since warnOfMassRejection last judged them.
type rejectWindow struct {
	records, rejected int
	// The commonest reason, by majority vote.
	reason, hint string
	lead         int
}

func (w *rejectWindow) add(reason, hint string) {
	w.rejected++
	switch {
	case w.reason == reason:
		w.lead++
	case w.lead == 0:
		w.reason, w.hint, w.lead = reason, hint, 1
	default:
		w.lead--
	}
}

// reject deals with a record that touched no detector.
func (o *owner) reject(r *broker.Record, reason, detail string) {
	if o.catchingUp() {
		return // the owner that wrote the journal has dealt with it
	}
	o.metrics.Rejects.WithLabelValues(o.partition.Topic, reason).Inc()
	o.window.add(reason, detail)
	if o.limiter.allow(reason, o.now()) {
		o.log.Warn("record rejected", "reason", reason, "detail", detail, "offset", r.Offset,
			"key", string(r.Key[:min(len(r.Key), maxLoggedKeyBytes)]))
	}
	if o.cfg.DeadLetterTopic != "" {
		o.addDeadLetter(r, reason, detail)
	}
}

func (o *owner) warnOfMassRejection() {
	w := o.window
	if w.records < massRejectionRecords {
		return
	}
	o.window = rejectWindow{}
	if float64(w.rejected) >= massRejectionShare*float64(w.records) && o.limiter.allow("mass rejection on "+o.partition.Topic, o.now()) {
		o.log.Error("NEARLY ALL RECORDS ARE REJECTED: "+w.hint, "reason", w.reason, "rejected", w.rejected, "records", w.records,
			"score_field", o.cfg.ScoreField, "key_fields", o.cfg.KeyFields)
	}
}
