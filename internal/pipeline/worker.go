package pipeline

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync"
	"time"

	"shiftwatch/internal/checkpoint"
	"shiftwatch/internal/metrics"
	"shiftwatch/internal/pipeline/broker"
)

const (
	// chunkRecords is how many records the monitor takes at once, and stepChunks
	// how many chunks go by before the worker looks at its other duties.
	chunkRecords = 256
	stepChunks   = 64

	upkeepInterval = 500 * time.Millisecond
	// drainTimeout is how long a leaving worker waits for Kafka to take its
	// messages. What is left stays pending for the next owner.
	drainTimeout = 3 * time.Second
)

// always is a select case that is always ready.
var always = func() chan struct{} {
	c := make(chan struct{})
	close(c)
	return c
}()

func when(ready bool) <-chan struct{} {
	if ready {
		return always
	}
	return nil
}

// worker drives one owner. All writes to Redis happen on its goroutine, in
// order; fetching, publishing and mirroring run beside it.
type worker struct {
	*owner
	client *broker.Client
	vitals *vitals
	mirror *mirror

	// background ends, and is waited for, when the worker does.
	background context.Context
	tasks      sync.WaitGroup
	delivered  chan *outbox

	feed    *feed
	current *fetched // the response being walked
	walker  broker.Walker
	records [chunkRecords]broker.Record
	lag     int64

	buffer chan []byte // not nil while a checkpoint waits for its buffer
	pace   uploadPace
}

// run works on the partition until ctx ends, then stores a last checkpoint.
func (w *worker) run(ctx context.Context, opened func()) error {
	// A write that is cut short leaves the lease unusable, so writes outlive ctx.
	writes, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer context.AfterFunc(ctx, func() { time.AfterFunc(w.cfg.ShutdownTimeout, cancel) })()
	defer w.release()
	defer w.tasks.Wait()
	defer cancel()
	w.background, w.delivered = writes, make(chan *outbox, 2)

	began := w.now()
	if err := w.open(ctx); err != nil {
		return err
	}
	w.metrics.TakeoverDuration.Observe(w.now().Sub(began).Seconds())
	w.log.Info("partition taken", "offset", w.offset, "keys", w.monitor.Counts().Total(), "pending_batches", len(w.events.queue))
	w.vitals.progress()
	opened()

	w.startFeed()
	err := w.loop(ctx, writes)
	w.feed.stop()
	if err != nil && !errors.Is(err, errSeek) {
		return err
	}
	if err := w.leave(writes); err != nil {
		return err
	}
	return err
}

func (w *worker) loop(ctx, writes context.Context) error {
	upkeep := time.NewTicker(upkeepInterval)
	defer upkeep.Stop()
	// A random phase keeps partitions from making their checkpoints together.
	due := time.NewTimer(w.cfg.CheckpointInterval - rand.N(w.cfg.CheckpointInterval))
	defer due.Stop()

	for ctx.Err() == nil {
		w.deliver()
		w.publishCommit()
		backlogged := w.events.full() || w.deadLetters.full()
		var responses <-chan *fetched
		if w.current == nil {
			responses = w.feed.responses
		}
		var checkpointDue <-chan time.Time
		if w.upload == nil && w.buffer == nil && !w.catchingUp() {
			checkpointDue = due.C
		}

		var err error
		select {
		case <-ctx.Done():
		case f := <-responses:
			err = w.receive(ctx, f)
		case <-when(w.current != nil && !backlogged):
			err = w.walk(writes)
		case box := <-w.delivered:
			err = w.acknowledge(writes, box)
		case <-checkpointDue:
			due.Reset(w.cfg.CheckpointInterval)
			w.orderBuffer()
		case w.uploadBuffer = <-w.buffer:
			w.beginCheckpoint()
			w.buffer, w.pace = nil, uploadPace{began: w.now()}
		case <-when(w.upload != nil && w.pace.allowsStep(w.now(), w.lag > 0 && !backlogged)):
			began := w.now()
			err = w.stepUpload(writes)
			// A step that sat out an outage must not hold the rest back for as long again.
			w.pace.spent += min(w.now().Sub(began), upkeepInterval)
		case <-upkeep.C:
			if backlogged {
				w.vitals.progress() // it waits for Kafka, which is no stall
			}
			err = w.upkeep(writes)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (w *worker) orderBuffer() {
	buffer, size := make(chan []byte, 1), w.monitor.StoredStateBytes()
	w.buffer = buffer
	w.tasks.Go(func() { buffer <- takeSnapshotBuffer(size) })
}

func (w *worker) receive(ctx context.Context, f *fetched) error {
	if f.lost == nil {
		w.current = f
		w.walker.Reset(&f.Response)
		return nil
	}
	w.feed.stop()
	before := w.offset
	if err := w.relocate(ctx); err != nil {
		return err
	}
	if w.offset == before {
		sleep(ctx, maxBackoff) // the brokers disagree for the moment
	}
	w.startFeed()
	return nil
}

// walk consumes a part of the current response and records what it raised.
func (w *worker) walk(ctx context.Context) error {
	f, before := w.current, w.offset
	for chunk := 0; chunk < stepChunks && w.current != nil && w.unrecorded.bytes < maxUnrecordedBytes; chunk++ {
		n, err := w.walker.Next(w.records[:])
		var bad *broker.BadBatchError
		switch {
		case errors.As(err, &bad):
			err = w.skipBatch(ctx, bad)
		case n > 0:
			err = w.consume(ctx, w.records[:n])
		case err == nil:
			err = w.advance(ctx, f.Next)
			w.sawEnd(f.End, f.began)
			w.current = nil
		}
		if err != nil {
			return err
		}
	}
	w.lag = max(f.End-w.offset, 0)
	w.vitals.lag.Set(float64(w.lag))
	if w.offset > before || w.lag == 0 {
		w.vitals.progress()
	} else {
		w.vitals.stuck.Store(true)
	}
	if w.current == nil {
		w.feed.recycle(f)
	}
	return w.record(ctx)
}

// deliver starts to publish what the outboxes have ready.
func (w *worker) deliver() {
	for _, box := range [...]*outbox{w.events, w.deadLetters} {
		d := box.next()
		if d == nil {
			continue
		}
		w.tasks.Go(func() {
			attempt := func() error { return box.attempt(w.background, d) }
			if w.vitals.persist(w.background, metrics.Kafka, attempt) == nil {
				w.delivered <- box
			}
		})
	}
}

// publishCommit lets the metrics and Kafka know of the latest checkpoint.
func (w *worker) publishCommit() {
	if at := w.committed.Time.UnixNano(); w.vitals.checkpointed.Swap(at) != at {
		w.mirror.set(w.partition, w.committed.Offset)
	}
}

// leave stores the last checkpoint and gives pending messages a moment to go out.
func (w *worker) leave(ctx context.Context) error {
	w.deliver()
	if err := w.checkpoint(ctx); err != nil {
		return err
	}
	w.publishCommit()
	deadline := time.After(drainTimeout)
	for len(w.events.queue)+len(w.deadLetters.queue) > 0 {
		select {
		case box := <-w.delivered:
			if err := w.acknowledge(ctx, box); err != nil {
				return err
			}
			w.deliver()
		case <-deadline:
			w.log.Warn("leaving messages pending for the next owner")
			return nil
		case <-ctx.Done():
			return nil
		}
	}
	w.log.Info("partition released", "offset", w.offset)
	return nil
}

// work keeps a partition going for as long as it is assigned, which is until ctx
// ends. It returns only an error that must stop the whole instance.
func (p *Pipeline) work(ctx context.Context, partition checkpoint.Partition, mirror *mirror, opened func()) error {
	vitals := p.health.watch(partition)
	defer p.health.forget(vitals)
	for ctx.Err() == nil {
		w := &worker{owner: newOwner(p.shared, partition, vitals.call), client: p.client, vitals: vitals, mirror: mirror}
		err := w.run(ctx, opened)
		switch {
		case err == nil, errors.Is(err, errSeek):
		case errors.Is(err, checkpoint.ErrNewerFormat):
			return err
		case errors.Is(err, checkpoint.ErrFenced):
			p.metrics.Fencings.Inc()
			w.log.Warn("fenced by another owner; taking the partition again if it is still assigned here")
			// By then a heartbeat has told this instance whether it still is.
			sleep(ctx, 2*p.heartbeatInterval())
			vitals.progress()
		case errors.Is(err, checkpoint.ErrLostWrites):
			p.reportLoss(w.log, metrics.RedisLostWrites, "Redis lost acknowledged writes during a takeover; taking the partition again")
		case w.feed != nil:
			w.log.Warn("left the partition without a last checkpoint; the next owner reads again from the one before", "error", err)
		}
	}
	return nil
}
