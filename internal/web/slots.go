package web

import (
	"context"
	"net/http"
	"time"
)

// slots bounds how many costly requests of one kind run at once.
type slots struct {
	taken chan struct{}
	kind  string
	// patience is how long a request waits for a slot.
	patience time.Duration
}

func newSlots(count int, kind string) slots {
	return slots{make(chan struct{}, count), kind, 10 * time.Second}
}

func (s slots) acquire(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, s.patience)
	defer cancel()
	select {
	case s.taken <- struct{}{}:
		return nil
	case <-ctx.Done():
		return refuse(http.StatusTooManyRequests, "busy", "this instance is busy with other %s; try again shortly", s.kind)
	}
}

func (s slots) release() { <-s.taken }
