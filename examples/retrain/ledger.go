package main

import (
	"io"
	"os"
	"strings"
)

// A ledger is a durable set of event ids, one a line.
type ledger struct {
	file *os.File
	ids  map[string]bool
}

func openLedger(path string) (*ledger, error) {
	file, err := os.OpenFile(path, os.O_CREATE|os.O_RDWR|os.O_APPEND, 0o644)
	if err != nil {
		return nil, err
	}
	content, err := io.ReadAll(file)
	if err != nil {
		file.Close()
		return nil, err
	}
	l := &ledger{file, map[string]bool{}}
	for id := range strings.FieldsSeq(string(content)) {
		l.ids[id] = true
	}
	return l, nil
}

func (l *ledger) has(id string) bool { return l.ids[id] }

// add writes the newline first, so that a line torn by a crash cannot spoil the next.
func (l *ledger) add(id string) error {
	l.ids[id] = true
	if _, err := l.file.WriteString("\n" + id); err != nil {
		return err
	}
	return l.file.Sync()
}

func (l *ledger) close() { l.file.Close() }
