//go:build !linux

package servers

import "os/exec"

// Other systems have no such request: there a child ends only when it is told to.
func dieWithParent(*exec.Cmd) {}
