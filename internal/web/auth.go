package web

import (
	"crypto/sha256"
	"crypto/subtle"
	"net/http"
	"strings"

	"shiftwatch/internal/config"
)

// authorize applies the token rules: with no token set, reads are open and
// changes are off; with one, both need it.
func (s *server) authorize(r *http.Request, changesState bool) error {
	if s.Config.APIToken == "" {
		if changesState {
			return refuse(http.StatusForbidden, "read_only", "routes that change state are off until %sAPI_TOKEN is set", config.Prefix)
		}
		return nil
	}
	scheme, given, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if given = strings.TrimSpace(given); !strings.EqualFold(scheme, "Bearer") || given == "" {
		return refuse(http.StatusUnauthorized, "token_needed", "send the API token in the header Authorization: Bearer TOKEN")
	}
	// Digests have one length, so the time taken does not give away the token's.
	got, want := sha256.Sum256([]byte(given)), sha256.Sum256([]byte(strings.TrimSpace(s.Config.APIToken.Reveal())))
	if subtle.ConstantTimeCompare(got[:], want[:]) != 1 {
		return refuse(http.StatusUnauthorized, "wrong_token", "the token is not this service's API token")
	}
	return nil
}
