package main

import (
	"os"
	"runtime/pprof"

	"shiftwatch/internal/config"
	"shiftwatch/internal/service"
)

func init() { register[runCmd]("run", "Watch the score topics and publish alarms (the default).") }

type runCmd struct {
	CPUProfile string `name:"cpu-profile" placeholder:"FILE" help:"Write a CPU profile of the whole run."`
}

func (c *runCmd) Run(env *environment) error {
	cfg, log, err := env.load(config.ForAll, nil)
	if err != nil {
		return err
	}
	if c.CPUProfile != "" {
		file, err := os.Create(c.CPUProfile)
		if err != nil {
			return err
		}
		defer file.Close()
		if err := pprof.StartCPUProfile(file); err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}
	return service.Run(env.ctx, cfg, service.Options{Log: log, Version: version})
}
