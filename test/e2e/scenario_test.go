package e2e

import (
	"cmp"
	"encoding/csv"
	"errors"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
)

func TestModelSwapOnImageNet(t *testing.T) {
	t.Parallel()
	testModelSwap(t, confidences(t, "imagenet_resnet101.csv"), confidences(t, "imagenet_resnet34.csv"), 500, 2000)
}

func TestModelSwapOnSyntheticScores(t *testing.T) {
	t.Parallel()
	testModelSwap(t, normal(1, 20000, 0, ""), normal(2, 20000, -1, ""), 100, 300)
}

// testModelSwap draws a reference from the old model's scores. A hundred keys
// stream the rest, and after quiet scores half of them switch to the new model.
func testModelSwap(t *testing.T, oldModel, newModel []sample, quiet, after int) {
	for _, method := range []string{"portfolio", "cctm"} {
		t.Run(method, func(t *testing.T) {
			t.Parallel()
			random := rand.New(rand.NewPCG(1, 1))
			shuffled := slices.Clone(oldModel)
			random.Shuffle(len(shuffled), func(i, j int) { shuffled[i], shuffled[j] = shuffled[j], shuffled[i] })
			reference, rest := shuffled[:5000], shuffled[5000:]
			keys := names("tenant", 100)
			var stream []sample
			for n := range quiet + after {
				for i, key := range keys {
					source := rest
					if n >= quiet && i%2 == 1 {
						source = newModel
					}
					stream = append(stream, sample{key: key, score: source[random.IntN(len(source))].score})
				}
			}

			r := newRig(t, setup{env: settings{"METHOD": method}})
			r.env["REFERENCE_FILE"] = r.referenceFile(reference)
			group := r.startGroup(2)
			// Both restarts come while the keys gather the evidence for their alarms.
			first, second := (quiet+after/30)*len(keys), (quiet+after/6)*len(keys)
			r.send(stream[:first])
			r.awaitMetric(first, "shiftwatch_records_total")
			group[0].kill()
			r.send(stream[first:second])
			r.startGroup(1)
			group[1].stop()
			r.start()
			r.send(stream[second:])

			want := r.oracle(r.history())
			r.verifyAgainst(want)
			for i, key := range keys {
				if got := want.eventsOf(key, "shift"); got != i%2 {
					t.Errorf("%s alarmed %d times, want %d", key, got, i%2)
				}
			}
		})
	}
}

// confidences reads the last column of a file of a classifier's predictions.
func confidences(t *testing.T, name string) []sample {
	t.Helper()
	dir := cmp.Or(os.Getenv("SHIFTWATCH_TEST_DATA"), "../shared/data")
	if !filepath.IsAbs(dir) {
		dir = filepath.Join(repoRoot, dir)
	}
	file, err := os.Open(filepath.Join(dir, "confidence", name))
	if errors.Is(err, fs.ErrNotExist) {
		t.Skipf("set SHIFTWATCH_TEST_DATA to a directory that holds confidence/%s", name)
	}
	check(t, err)
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	check(t, err)
	samples := make([]sample, len(rows)-1)
	for i, row := range rows[1:] {
		samples[i].score, err = strconv.ParseFloat(row[len(row)-1], 64)
		check(t, err)
	}
	return samples
}
