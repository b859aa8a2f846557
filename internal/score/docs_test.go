package score

import (
	"os"
	"strings"
	"testing"
)

func TestEveryReasonIsListedExplainedAndDocumented(t *testing.T) {
	page, err := os.ReadFile("../../docs/input.md")
	if err != nil {
		t.Fatal(err)
	}
	if len(Reasons) != int(BadRow)-1 {
		t.Errorf("Reasons has %d of %d", len(Reasons), BadRow-1)
	}
	for r := OK + 1; r < reasonCount; r++ {
		if r.String() == "" || r.Hint() == "" || !strings.Contains(string(page), "`"+r.String()+"`") {
			t.Errorf("reason %d (%s) lacks a label, a hint or a place in docs/input.md", r, r)
		}
	}
}
