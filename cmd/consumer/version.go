package main

import (
	"fmt"
	"runtime"
	"runtime/debug"
)

// version is stamped with -ldflags "-X main.version=...". Without a stamp it
// is what the Go toolchain recorded.
var version string

func init() {
	register[versionCmd]("version", "Print the version.")
	if version != "" {
		return
	}
	version = "dev"
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		version = info.Main.Version
	}
}

type versionCmd struct{}

func (versionCmd) Run(env *environment) error {
	_, err := fmt.Fprintf(env.stdout, "shiftwatch %s %s %s/%s\n", version, runtime.Version(), runtime.GOOS, runtime.GOARCH)
	return err
}
