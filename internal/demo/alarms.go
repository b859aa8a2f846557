package demo

import (
	"context"
	"fmt"
	"io"

	"shiftwatch/internal/pipeline/broker"
)

// alarmPrinter copies the alarm topic to a writer, as any user's consumer would read it.
type alarmPrinter struct {
	fetcher  *broker.Fetcher
	out      io.Writer
	offset   int64
	response broker.Response
}

// follow prints events as they come, until ctx ends.
func (p *alarmPrinter) follow(ctx context.Context) error {
	for {
		if err := p.printNext(ctx); err != nil {
			if ctx.Err() != nil {
				return nil
			}
			return err
		}
	}
}

// printUpTo prints the remaining events before the offset end.
func (p *alarmPrinter) printUpTo(ctx context.Context, end int64) error {
	for p.offset < end {
		if err := p.printNext(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (p *alarmPrinter) printNext(ctx context.Context) error {
	if err := p.fetcher.Fetch(ctx, p.offset, &p.response); err != nil {
		return fmt.Errorf("read the alarm topic: %w", err)
	}
	var walker broker.Walker
	walker.Reset(&p.response)
	var records [64]broker.Record
	for {
		n, err := walker.Next(records[:])
		if err != nil {
			return fmt.Errorf("read the alarm topic: %w", err)
		}
		if n == 0 {
			p.offset = p.response.Next
			return nil
		}
		for _, record := range records[:n] {
			if _, err := fmt.Fprintf(p.out, "%s\n", record.Value); err != nil {
				return err
			}
		}
	}
}
