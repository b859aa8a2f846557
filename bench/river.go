package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"time"
)

func (b *bench) replayAgainstRiver(ctx context.Context) ([]finding, error) {
	// Each key has five times the scores that a reference takes, so that
	// replay mostly watches.
	rows, keys := b.scaled(5_000_000), b.scaled(1000)
	file := filepath.Join(b.work, "scores.csv")
	if err := writeScores(file, rows, keys); err != nil {
		return nil, err
	}
	python, err := b.installRiver(ctx)
	if err != nil {
		return nil, err
	}

	log.Print("running consumer replay")
	replay := exec.CommandContext(ctx, b.Consumer, "replay", file)
	replay.Env = defaultEnvironment()
	began := time.Now()
	if _, err := output(replay); err != nil {
		return nil, err
	}
	ours := run{records: float64(rows), cpu: cpuOf(replay), wallRate: float64(rows) / time.Since(began).Seconds()}

	log.Print("running river")
	theirs, err := selfTimed(exec.CommandContext(ctx, python, filepath.Join(b.root, "bench", "adwin", "adwin.py"), file))
	if err != nil {
		return nil, err
	}
	contents := fmt.Sprintf("CSV of %s rows, %s keys", count(rows), count(keys))
	b.report.addRun(noBroker, "consumer replay", contents, ours)
	b.report.addRun(noBroker, "river ADWIN", contents, theirs)
	return []finding{{measure: "`consumer replay` against river's ADWIN", value: times(ours.rate() / theirs.rate())}}, nil
}

func writeScores(path string, rows, keys int) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	w, rng := bufio.NewWriter(file), rand.New(rand.NewPCG(5, 0))
	_, _ = w.WriteString("key,score\n") // Flush reports any error
	for range rows {
		line := append(appendKey(w.AvailableBuffer(), rng.IntN(keys)), ",0."...)
		_, _ = w.Write(append(appendDigits(line, rng.IntN(scoreSteps), 6), '\n'))
	}
	return errors.Join(w.Flush(), file.Close())
}

// installRiver returns the interpreter of a virtual environment, which is kept
// between runs.
func (b *bench) installRiver(ctx context.Context) (string, error) {
	log.Print("installing river")
	venv := filepath.Join(b.root, ".cache", "bench", "venv")
	if _, err := os.Stat(filepath.Join(venv, "bin", "pip")); err != nil {
		if _, err := output(exec.CommandContext(ctx, "python3", "-m", "venv", venv)); err != nil {
			return "", err
		}
	}
	python := filepath.Join(venv, "bin", "python")
	_, err := output(exec.CommandContext(ctx, python, "-m", "pip", "install", "--quiet", "--no-compile",
		"--requirement", filepath.Join(b.root, "bench", "adwin", "requirements.txt")))
	return python, err
}
