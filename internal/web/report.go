package web

import (
	"io"
	"slices"

	"shiftwatch/internal/monitor"
)

// Bounds on a report, which keep it to a few megabytes for any replay.
const (
	reportEvents    = 500
	reportDetectors = 1000
)

// Report is the outcome of a replay.
type Report struct {
	Title    string
	Monitors []*monitor.Monitor
	// Events are in the order in which they were raised.
	Events []monitor.Event
}

// reportData stands in for the API in a report.
type reportData struct {
	Title   string          `json:"title"`
	Summary monitor.Summary `json:"summary"`
	// Events are the last ones, newest first, of EventCount in all.
	Events     []monitor.Event     `json:"events"`
	EventCount int                 `json:"event_count"`
	Detectors  []monitor.KeyDetail `json:"detectors"`
}

// WriteReport writes the dashboard as one HTML file that needs no server. Its
// counts and rankings cover every key. It has the last 500 events, and charts
// for 1,000 keys: first those that its lists name.
func WriteReport(w io.Writer, r Report) error {
	data := reportData{
		Title:      r.Title,
		Summary:    monitor.Summary{}.Merge(monitor.Summary{}), // empty lists, not nulls
		Events:     append([]monitor.Event{}, r.Events[max(len(r.Events)-reportEvents, 0):]...),
		EventCount: len(r.Events),
		Detectors:  []monitor.KeyDetail{},
	}
	slices.Reverse(data.Events)
	for _, m := range r.Monitors {
		data.Summary = data.Summary.Merge(m.Summary())
	}
	data.addDetectors(r.Monitors)
	return writePage(w, &data)
}

func (d *reportData) addDetectors(monitors []*monitor.Monitor) {
	added := map[string]bool{}
	add := func(key string) (room bool) {
		if !added[key] {
			added[key] = true
			for _, m := range monitors {
				if detail, ok := m.Key(key); ok && len(d.Detectors) < reportDetectors {
					d.Detectors = append(d.Detectors, detail)
				}
			}
		}
		return len(d.Detectors) < reportDetectors
	}
	for _, view := range slices.Concat(d.Summary.Shifted, d.Summary.Nearest, d.Summary.Weakest) {
		add(view.Key)
	}
	for _, event := range d.Events {
		add(event.Key)
	}
	for _, m := range monitors {
		for view := range m.Keys() {
			if !add(view.Key) {
				return
			}
		}
	}
}
