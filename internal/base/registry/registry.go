// Package registry holds what a program registers by name at start-up. Each Go
// type has a namespace of its own.
package registry

import (
	"fmt"
	"sync"
)

type key[T any] struct{ name string }

var entries sync.Map

// Add registers value, and panics if its type already has that name.
func Add[T any](name string, value T) {
	if _, taken := entries.LoadOrStore(key[T]{name}, value); taken {
		panic(fmt.Sprintf("%T %q is registered twice", value, name))
	}
}

// Find returns the value of type T with that name.
func Find[T any](name string) (T, bool) {
	found, _ := entries.Load(key[T]{name})
	value, ok := found.(T)
	return value, ok
}
