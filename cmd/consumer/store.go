package main

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"

	"shiftwatch/internal/checkpoint"
	"shiftwatch/internal/config"
)

// withStore runs use on the group's state in Redis. What use encodes on lines
// goes to standard output.
func (env *environment) withStore(cfg config.Config, use func(store *checkpoint.Store, lines *json.Encoder) error) error {
	client := cfg.Redis.Client()
	defer client.Close()
	store := checkpoint.NewStore(client, cfg.Kafka.Group)
	if err := store.Ping(env.ctx); err != nil {
		return fmt.Errorf("cannot use the Redis in %sREDIS_URL: %w", config.Prefix, err)
	}
	out := bufio.NewWriter(env.stdout)
	err := use(store, json.NewEncoder(out))
	return cmp.Or(err, out.Flush())
}
