package main

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"shiftwatch/internal/config"
	"shiftwatch/internal/demo"
)

func init() {
	register[healthcheckCmd]("healthcheck", "Exit 0 if the service at SHIFTWATCH_HTTP_ADDR passes /healthz, and 1 if not.")
}

// healthcheckCmd serves images that have no shell and no curl.
type healthcheckCmd struct{}

func (healthcheckCmd) Run(env *environment) error {
	cfg, _, err := env.load(config.ForService, nil)
	if err != nil {
		return err
	}
	if strings.HasSuffix(cfg.HTTPAddr, ":0") {
		return usagef("%sHTTP_ADDR has port 0, so the service's port is unknown; set it to the address that the service logged", config.Prefix)
	}
	url := "http://" + demo.DialAddress(cfg.HTTPAddr) + "/healthz"
	request, err := http.NewRequestWithContext(env.ctx, http.MethodGet, url, nil)
	if err != nil {
		return err
	}
	// A Transport of its own ignores HTTP_PROXY, which containers often inherit.
	client := http.Client{Timeout: 3 * time.Second, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		reason, _ := io.ReadAll(io.LimitReader(response.Body, 1024))
		return fmt.Errorf("%s: %s: %s", url, response.Status, bytes.TrimSpace(reason))
	}
	return nil
}
