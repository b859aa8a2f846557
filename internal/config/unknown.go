package config

import (
	"os"
	"regexp"
	"slices"
	"strings"
)

// serviceLink matches the NAME=value pairs that Kubernetes injects for a
// Service whose name starts with "shiftwatch".
var serviceLink = regexp.MustCompile(`^\w*_(SERVICE_HOST=|SERVICE_PORT\w*=|PORT_\d+_(TCP|UDP|SCTP)\w*=|PORT=(tcp|udp|sctp)://)`)

// unknownVariables warns of likely typos. It shows names only, since the value
// of a misspelt variable may be a secret.
func unknownVariables() []string {
	known := variableNames()
	var warnings []string
	for _, pair := range os.Environ() {
		variable, _, _ := strings.Cut(pair, "=")
		name, ours := strings.CutPrefix(variable, Prefix)
		if !ours || slices.Contains(known, name) || strings.HasPrefix(name, "TEST_") || serviceLink.MatchString(pair) {
			continue
		}
		nearest := slices.MinFunc(known, func(a, b string) int {
			return editDistance(strings.ToUpper(name), a) - editDistance(strings.ToUpper(name), b)
		})
		warnings = append(warnings, variable+" is not a setting and is ignored; the nearest is "+Prefix+nearest)
	}
	slices.Sort(warnings)
	return warnings
}

// editDistance counts insertions and deletions only, so that a name with a
// word left out, such as BROKERS, is nearest to the whole name.
func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			cost := 1 + min(row[j], row[j+1])
			if a[i] == b[j] {
				cost = diagonal
			}
			diagonal, row[j+1] = row[j+1], cost
		}
	}
	return row[len(b)]
}
