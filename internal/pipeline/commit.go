package pipeline

import (
	"context"
	"encoding/hex"
	"errors"

	"shiftwatch/internal/checkpoint"
	"shiftwatch/internal/metrics"
)

// beginCheckpoint takes a snapshot for stepUpload to store. The owner must have
// caught up and have no upload under way.
func (o *owner) beginCheckpoint() {
	at := checkpoint.Position{Offset: o.offset, Time: o.now(), Detector: o.detector.Config(), ScoreField: o.cfg.ScoreField}
	if o.topicID != [16]byte{} {
		at.TopicID = hex.EncodeToString(o.topicID[:])
	}
	if o.uploadBuffer == nil {
		o.uploadBuffer = takeSnapshotBuffer(0)
	}
	snapshot := o.monitor.Snapshot(o.uploadBuffer)
	o.upload, o.uploadBuffer = o.lease.Begin(at, snapshot, o.monitor.Summary(), o.unrecorded.done), snapshot.Buffer
	o.countKeys()
}

// stepUpload makes the next write of the checkpoint that is under way.
func (o *owner) stepUpload(ctx context.Context) error { return o.heal(ctx, o.step(ctx)) }

func (o *owner) step(ctx context.Context) error {
	if err := o.upload.Step(ctx); err != nil || !o.upload.Done() {
		return err
	}
	o.committed = o.upload.Position()
	o.metrics.CheckpointBytes.Add(float64(o.upload.Bytes))
	o.metrics.CheckpointDuration.Observe(o.now().Sub(o.committed.Time).Seconds())
	releaseSnapshotBuffer(o.uploadBuffer)
	o.upload, o.uploadBuffer = nil, nil
	return nil
}

func (o *owner) finishUpload(ctx context.Context) error {
	for o.upload != nil {
		if err := o.stepUpload(ctx); err != nil {
			return err
		}
	}
	return nil
}

// checkpoint stores the present state before it returns. While the owner is
// catching up, the stored state is the later one already.
func (o *owner) checkpoint(ctx context.Context) error {
	if err := o.finishUpload(ctx); err != nil || o.catchingUp() {
		return err
	}
	o.beginCheckpoint()
	err := o.finishUpload(ctx)
	o.unrecorded.done = nil
	return err
}

// heal answers ErrLostWrites by storing the whole state again from memory, with
// the pending messages, so that a flush or a failover under a running owner
// loses nothing. It passes any other result on.
func (o *owner) heal(ctx context.Context, err error) error {
	if !errors.Is(err, checkpoint.ErrLostWrites) || o.catchingUp() {
		return err
	}
	return o.onRedis(ctx, func() error {
		err := o.storeAgain(ctx)
		if errors.Is(err, checkpoint.ErrLostWrites) {
			return errKeepsLosing
		}
		return err
	})
}

// errKeepsLosing is retried like an outage, with a back-off and a failing /readyz.
var errKeepsLosing = errors.New("writes are lost again and again; the state may not fit Redis's maxmemory")

func (o *owner) storeAgain(ctx context.Context) error {
	if err := o.lease.Reclaim(ctx); err != nil {
		return err
	}
	o.reportLoss(o.log, metrics.RedisLostWrites, "Redis lost acknowledged writes to a flush, an eviction or a failover; storing the partition again from memory")
	o.monitor.RewriteAll()
	for o.beginCheckpoint(); o.upload != nil; {
		if err := o.step(ctx); err != nil {
			return err
		}
	}
	keys := o.keysWhere(anyKey)
	return o.onRedis(ctx, func() error {
		_, err := o.backend.Announce(ctx, o.partition, keys)
		return err
	})
}
