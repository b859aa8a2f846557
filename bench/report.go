package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
)

// noBroker stands for the broker of a row that needs none.
const noBroker = "no broker"

// finding is one cell of the table, with the line that it belongs to.
type finding struct {
	measure string
	target  string // empty when the figure is only reported
	value   string
	missed  bool
}

// report gathers the findings, and the runs that they come from.
type report struct {
	brokers []string
	lines   []finding // the first of each measure
	cells   map[[2]string]finding
	runs    [][]string
}

func (r *report) add(broker string, f finding) {
	if broker != noBroker && !slices.Contains(r.brokers, broker) {
		r.brokers = append(r.brokers, broker)
	}
	if !slices.ContainsFunc(r.lines, func(l finding) bool { return l.measure == f.measure }) {
		r.lines = append(r.lines, f)
	}
	if r.cells == nil {
		r.cells = map[[2]string]finding{}
	}
	r.cells[[2]string{f.measure, broker}] = f
}

func (r *report) addRun(broker, program, workload string, run run) {
	redis, memory := "", ""
	if run.last != nil {
		redis, memory = fmt.Sprintf("%.2f s", run.redisCPU), humanize.IBytes(uint64(run.peakResident))
	}
	r.runs = append(r.runs, []string{
		broker, program, workload, millions(run.rate()), millions(run.wallRate), fmt.Sprintf("%.2f s", run.cpu), redis, memory,
	})
}

// print writes the tables. Targets are judged only at full scale.
func (r *report) print(w io.Writer, judge bool, machine string) {
	fmt.Fprintf(w, "%s\n\n", machine)
	columns := r.brokers
	if len(columns) == 0 {
		columns = []string{noBroker}
	}
	var lines [][]string
	for _, l := range r.lines {
		line := []string{l.measure, l.target}
		for _, broker := range columns {
			f, ok := r.cells[[2]string{l.measure, broker}]
			if !ok {
				f = r.cells[[2]string{l.measure, noBroker}]
			}
			if f.missed && judge {
				f.value += " **missed**"
			}
			line = append(line, f.value)
		}
		lines = append(lines, line)
	}
	printTable(w, append([]string{"Measure", "Target"}, columns...), lines)
	if len(r.runs) > 0 {
		fmt.Fprintln(w)
		printTable(w, []string{"Broker", "Program", "Workload", "Records per CPU-second", "Records per second", "CPU", "Redis CPU", "Peak memory"}, r.runs)
	}
}

func printTable(w io.Writer, header []string, lines [][]string) {
	fmt.Fprintf(w, "| %s |\n|%s\n", strings.Join(header, " | "), strings.Repeat("---|", len(header)))
	for _, line := range lines {
		fmt.Fprintf(w, "| %s |\n", strings.Join(line, " | "))
	}
}

func (b *bench) describeMachine(ctx context.Context) string {
	processor := runtime.GOARCH
	info, _ := os.ReadFile("/proc/cpuinfo") // absent outside Linux
	if match := regexp.MustCompile(`model name\s*: (.*)`).FindSubmatch(info); match != nil {
		processor = string(match[1])
	}
	text := fmt.Sprintf("%s, %d cores, %s, %s, Redis %s; %s records a batch.", processor, runtime.NumCPU(), runtime.GOOS, runtime.Version(),
		b.redis.Client.InfoMap(context.WithoutCancel(ctx)).Item("Server", "redis_version"), count(b.Batch))
	if b.Scale != 1 {
		text += fmt.Sprintf(" **Scale %g: the targets do not apply.**", b.Scale)
	}
	return text
}

func count(n int) string           { return humanize.Comma(int64(n)) }
func millions(rate float64) string { return fmt.Sprintf("%.2f M", rate/1e6) }
func times(ratio float64) string   { return fmt.Sprintf("%.2f×", ratio) }
