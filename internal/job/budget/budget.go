// Package budget lets a job state its size, so that a coordinator can refuse one
// that it could not hold.
package budget

import (
	"context"
	"fmt"

	"github.com/lowbid-project/lowbid/pkg/task"
)

// Size is in bytes. They are floats so that no product of a user's settings overflows.
type Size struct {
	// Memory is what the job holds on the coordinator at its peak, apart from its input.
	Memory float64
	// Disk is what it will have committed at its end.
	Disk float64
	// Of says what makes the size, such as "32 chains of 1000 draws".
	Of string
}

// Keeper is a task.Host that has a budget.
type Keeper interface {
	Claim(ctx context.Context, size Size) error
}

// Claim states a job's size, and replaces what it stated before. A job calls it
// before any work, and again before it grows. Claim waits while other jobs hold
// the memory, and returns an error, which the job returns, if the size is past the budget.
func Claim(ctx context.Context, host task.Host, size Size) error {
	if keeper, ok := host.(Keeper); ok {
		return keeper.Claim(ctx, size)
	}
	return nil
}

// Text rounds a number of bytes for people.
func Text(bytes float64) string {
	unit := "bytes"
	for _, larger := range []string{"KiB", "MiB", "GiB", "TiB", "PiB"} {
		if bytes < 1000 {
			break
		}
		bytes, unit = bytes/1024, larger
	}
	return fmt.Sprintf("%.3g %s", bytes, unit)
}
