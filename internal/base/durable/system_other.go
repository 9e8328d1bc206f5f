//go:build !windows

package durable

import "os"

// Open opens a file for reading, in a way that does not hold up its replacement.
func Open(path string) (*os.File, error) { return os.Open(path) }

func rename(from, to string) error { return os.Rename(from, to) }

func inUse(error) bool { return false }
