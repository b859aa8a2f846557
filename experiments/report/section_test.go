package report

import "testing"

func TestVerdict(t *testing.T) {
	for want, holds := range map[string][]bool{"Yes": {true, true}, "Partly": {true, false}, "No": {false}, "Not tested": nil} {
		if got := (Claim{Holds: holds}).Verdict(); got != want {
			t.Errorf("%v gives %q, want %q", holds, got, want)
		}
	}
}
