package score

import (
	"math"
	"slices"
	"strings"
	"time"
)

var (
	dateLayouts  = []string{"2006-1-2", "2006/1/2", "2.1.2006", "2 Jan 2006", "2-Jan-2006", "2 January 2006", "Jan 2, 2006", "January 2, 2006"}
	clockLayouts = []string{
		" 15:04:05Z07:00", " 15:04:05", " 15:04:05Z0700", " 15:04:05Z07", " 15:04:05 Z07:00", " 15:04:05 UTC",
		" 15:04", " 3:04:05 PM", " 3:04 PM", "",
	}
)

// parseTime reads a date and time, in UTC unless it has an offset, or a Unix time
// from 2001 to 2096 in seconds, milliseconds, microseconds or nanoseconds. It
// does not guess at 01/02/2026.
func parseTime(text string) (time.Time, bool) {
	if x, reason := parseText([]byte(text)); reason == OK {
		for _, perSecond := range []float64{1, 1e3, 1e6, 1e9} {
			if seconds := x / perSecond; seconds >= 1e9 && seconds < 4e9 {
				return time.UnixMilli(int64(math.Round(seconds * 1e3))).UTC(), true
			}
		}
		return time.Time{}, false
	}
	if len(text) < len("2006-1-2") || len(text) > 64 || !strings.ContainsAny(text, "12") {
		return time.Time{}, false
	}
	if len(text) > 10 && text[10] == 'T' {
		text = text[:10] + " " + text[11:]
	}
	for _, date := range dateLayouts {
		for _, clock := range clockLayouts {
			if t, err := time.Parse(date+clock, text); err == nil && t.UTC().Year() <= 9999 && t.UTC().Year() >= 1 {
				return t.UTC(), true
			}
		}
	}
	return time.Time{}, false
}

// noteTimes warns of times that cannot be read, and of a file that is newest first.
func (f *file) noteTimes(c *columns, column int) {
	if column < 0 || f.opts.isReference {
		return
	}
	var times []time.Time
	for _, row := range c.rows {
		if t, ok := parseTime(row.cell(column)); ok {
			times = append(times, t)
		}
	}
	switch {
	case len(times) == 0:
		f.note("%s in %s is not a time such as 2026-01-31 12:00:00, so events carry none", excerpt(c.rows[0].cell(column)), c.label(column))
	case times[0].After(times[len(times)-1]) && slices.IsSortedFunc(times, func(a, b time.Time) int { return b.Compare(a) }):
		f.note("the newest row comes first, but rows are taken in the file's order; sort them oldest first")
	}
}
