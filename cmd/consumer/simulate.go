package main

import (
	"time"

	"shiftwatch/internal/config"
	"shiftwatch/internal/demo"
)

func init() {
	register[simulateCmd]("simulate", "Write the demo's simulated tenants to the first score topic on your brokers.")
}

type simulateCmd struct {
	Tenants  int           `default:"24" placeholder:"N" help:"Number of tenants (default ${default}). Those beyond the demo's are steady."`
	Rate     int           `default:"2400" placeholder:"R" help:"Scores a second over all tenants (default ${default})."`
	Duration time.Duration `placeholder:"D" help:"Stop after this long, such as 30s. Default: run until interrupted."`
}

func (c *simulateCmd) Run(env *environment) error {
	if c.Tenants < 1 || c.Rate < 1 {
		return usagef("--tenants and --rate must be at least 1")
	}
	ctx, cancel, err := runFor(env.ctx, c.Duration)
	if err != nil {
		return err
	}
	defer cancel()
	cfg, log, err := env.load(config.ForDetection|config.ForKafka, nil)
	if err != nil {
		return err
	}
	written, err := demo.Simulate(ctx, cfg, demo.Simulation{Tenants: c.Tenants, Rate: c.Rate}, log)
	if err == nil {
		log.Info("stopped", "scores_written", written)
	}
	return err
}
