//go:build !linux

package monitor

func preferHugePages[T any]([]T) {}
