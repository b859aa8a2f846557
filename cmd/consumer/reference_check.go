package main

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"text/tabwriter"

	"shiftwatch/internal/config"
	"shiftwatch/internal/detector"
	"shiftwatch/internal/monitor"
)

type referenceCheckCmd struct {
	File  string       `arg:"" help:"Scores in their order of arrival; - is standard input."`
	JSON  bool         `name:"json" help:"Print one JSON line for each reference."`
	Flags settingFlags `embed:""`
}

func (c *referenceCheckCmd) Run(env *environment) error {
	cfg, _, err := env.load(config.ForDetection, &c.Flags)
	if err != nil {
		return err
	}
	file, err := env.readReferences(c.File, cfg)
	if err != nil {
		return err
	}
	d, err := detector.New(cfg.Detector)
	if err != nil {
		return err
	}
	verdicts, out := judgeAll(d, byScope(file)), bufio.NewWriter(env.stdout)
	switch {
	case c.JSON:
		err = encodeEach(json.NewEncoder(out), verdicts)
	case len(verdicts) > 1:
		err = printVerdictTable(out, verdicts)
		printConcerns(out, d, verdicts)
	case verdicts[0].Error == "":
		printVerdict(out, d, verdicts[0])
	}
	return cmp.Or(err, out.Flush(), firstUnusable(verdicts))
}

func printVerdict(w io.Writer, d *detector.Detector, v verdict) {
	if v.Key != "" {
		fmt.Fprintf(w, "Key:             %q\n", v.Key)
	}
	fmt.Fprintf(w, "Size:            %s, with median %.6g and mean %.6g\n", counted(v.Size, "score"), v.Median, v.Mean)
	fmt.Fprintf(w, "Ties:            %s\n", describeTies(v))
	fmt.Fprintf(w, "Dependence:      %s\n", describeDependence(v))
	if v.SmallestShift == nil {
		fmt.Fprintln(w, "Smallest shift:  none; no shift of any size would be detected")
	} else {
		fmt.Fprintf(w, "Smallest shift:  about %.2g standard deviations; one near that size takes long to find\n", *v.SmallestShift)
	}
	concerns := 0
	for _, c := range allConcerns {
		if c.applies(v) {
			fmt.Fprintf(w, "\n%s", wrap(c.title+". "+c.advice(d, v), ""))
			concerns++
		}
	}
	if concerns == 0 {
		fmt.Fprintln(w, "\nThis is a good reference.")
	}
}

func describeTies(v verdict) string {
	switch {
	case v.Distinct == 1:
		return "all scores are equal, so any lasting other value is a shift"
	case v.TieShare == 0:
		return "none"
	}
	return fmt.Sprintf("%s; %.3g%% of the scores share theirs, which the test allows for", counted(v.Distinct, "distinct value"), 100*v.TieShare)
}

func describeDependence(v verdict) string {
	switch {
	case v.Dependence > 1:
		return fmt.Sprintf("every %.3g scores count as one, which leaves %s", v.Dependence, counted(v.EffectiveSize, "independent score"))
	case v.Sorted:
		return "unknown, because the scores are sorted"
	case v.MeasuredDependence > 1:
		return fmt.Sprintf("about %.3g scores per independent one, which these settings ignore", v.MeasuredDependence)
	}
	return "none found; every score counts in full"
}

func printVerdictTable(w io.Writer, verdicts []verdict) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "KEY\tSCORES\tDISTINCT\tMEDIAN\tDEPENDENCE\tSMALLEST SHIFT\tVERDICT")
	for _, v := range verdicts {
		if v.Error != "" {
			fmt.Fprintf(table, "%q\t%d\t\t\t\t\t%s\n", v.Key, v.Size, v.Error)
			continue
		}
		shift, judgement := "none", "Good"
		if v.SmallestShift != nil {
			shift = fmt.Sprintf("%.2g sd", *v.SmallestShift)
		}
		for _, c := range allConcerns {
			if c.applies(v) {
				judgement = c.title
				break
			}
		}
		fmt.Fprintf(table, "%q\t%d\t%d\t%.6g\t%.3g\t%s\t%s\n", v.Key, v.Size, v.Distinct, v.Median, v.Dependence, shift, judgement)
	}
	return table.Flush()
}

// A verdict says how well one reference would serve.
type verdict struct {
	Key string `json:"key,omitempty"`
	detector.Diagnosis
	Median        float64  `json:"median"`
	Mean          float64  `json:"mean"`
	SmallestShift *float64 `json:"smallest_shift"` // nil: blind
	Error         string   `json:"error,omitempty"`
}

func judge(d *detector.Detector, scope monitor.Scope, scores []float64) verdict {
	v := verdict{Key: scope.Name}
	prepared, err := d.Prepare(scores)
	if err == nil {
		v.Diagnosis, err = d.Diagnose(scores)
	}
	if err != nil {
		v.Size, v.Error = len(scores), err.Error()
		return v
	}
	v.Median, v.Mean = prepared.Median(), prepared.Mean()
	if shift := v.Diagnosis.SmallestShift; !math.IsInf(shift, 1) {
		v.SmallestShift = &shift
	}
	return v
}
