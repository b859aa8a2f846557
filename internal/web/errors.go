package web

import (
	"errors"
	"fmt"
	"net/http"

	"shiftwatch/internal/checkpoint"
)

// refusal is an error whose text is meant for the caller.
type refusal struct {
	status  int
	Code    string `json:"code"`
	Message string `json:"message"`
}

func (r *refusal) Error() string { return r.Message }

func refuse(status int, code, format string, args ...any) *refusal {
	return &refusal{status, code, fmt.Sprintf(format, args...)}
}

func badRequest(format string, args ...any) *refusal {
	return refuse(http.StatusBadRequest, "bad_request", format, args...)
}

// refusalFor words an error for the caller. Any that it does not know came from
// the Redis client, whose text can name hosts and users and so goes only to the log.
func refusalFor(err error) *refusal {
	if known, ok := errors.AsType[*refusal](err); ok {
		return known
	}
	switch {
	case errors.Is(err, checkpoint.ErrUnknownKey):
		return refuse(http.StatusNotFound, "unknown_key", "%v", err)
	case errors.Is(err, checkpoint.ErrUnknownReference):
		return refuse(http.StatusNotFound, "unknown_reference", "%v", err)
	case errors.Is(err, checkpoint.ErrCorrupt), errors.Is(err, checkpoint.ErrNewerFormat):
		return refuse(http.StatusInternalServerError, "unreadable_state", "%v", err)
	}
	return refuse(http.StatusServiceUnavailable, "redis_unavailable",
		"Redis did not answer or refused the command; the service's log has the cause")
}

func (s *server) fail(w http.ResponseWriter, r *http.Request, err error) {
	answer := refusalFor(err)
	switch answer.status {
	case http.StatusUnauthorized:
		w.Header().Set("WWW-Authenticate", `Bearer realm="shiftwatch"`)
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		w.Header().Set("Retry-After", "5")
	}
	if callerLeft := r.Context().Err() != nil; answer.status >= http.StatusInternalServerError && !callerLeft {
		s.failureLog.Do(func() { s.Log.Warn("API request failed", "path", r.URL.Path, "error", err) })
	}
	s.reply(w, r, answer.status, map[string]*refusal{"error": answer})
}
