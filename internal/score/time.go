package score

import (
	"math"
	"strings"
	"time"
)

// timeLayouts all put the year first; 01/02/2024 is not guessed at.
var timeLayouts = []string{
	"2006-01-02 15:04:05Z07:00", "2006-01-02 15:04:05Z0700", "2006-01-02 15:04:05Z07", "2006-01-02 15:04:05 Z07:00",
	"2006-01-02 15:04:05 UTC", "2006-1-2 15:04:05", "2006-1-2 15:04", "2006-1-2",
}

// parseTime reads an ISO 8601 time, in UTC unless it has an offset, or a Unix
// time from 2001 to 2096 in seconds, milliseconds, microseconds or nanoseconds.
func parseTime(text string) (time.Time, bool) {
	if x, reason := parseText([]byte(text)); reason == OK {
		for _, perSecond := range []float64{1, 1e3, 1e6, 1e9} {
			if seconds := x / perSecond; seconds >= 1e9 && seconds < 4e9 {
				return time.UnixMilli(int64(math.Round(seconds * 1e3))).UTC(), true
			}
		}
		return time.Time{}, false
	}
	if len(text) > 10 && text[10] == 'T' {
		text = text[:10] + " " + text[11:]
	}
	text = strings.ReplaceAll(text, "/", "-")
	for _, layout := range timeLayouts {
		if t, err := time.Parse(layout, text); err == nil && t.UTC().Year() >= 1 && t.UTC().Year() <= 9999 {
			return t.UTC(), true
		}
	}
	return time.Time{}, false
}
