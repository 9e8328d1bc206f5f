// Package slots lets a running task use the idle cores of its own worker.
package slots

import "context"

// Lender gives up to want idle slots, and a function that hands them back.
type Lender func(want int) (got int, release func())

type key struct{}

// WithLender returns the context in which a worker runs its tasks.
func WithLender(ctx context.Context, lend Lender) context.Context {
	return context.WithValue(ctx, key{}, lend)
}

// Borrow returns how many goroutines, up to want, a task may run beside its own until it
// calls release. The number varies from call to call, so no result may depend on it.
// Tasks that arrive meanwhile do not wait, so a loan should be short.
func Borrow(ctx context.Context, want int) (got int, release func()) {
	if lend, ok := ctx.Value(key{}).(Lender); ok && want > 0 {
		return lend(want)
	}
	return 0, func() {}
}
