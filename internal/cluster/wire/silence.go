package wire

import (
	"context"
	"errors"
	"sync/atomic"
	"time"
)

// ErrSilent reports a peer that is frozen or cut off.
var ErrSilent = errors.New("no sign of life for 5 seconds")

// Watchdog notices a silent peer. It counts its own ticks, not the clock, so a
// process that was itself suspended does not blame others on waking.
type Watchdog struct{ missed atomic.Int32 }

// Heard records a sign of life.
func (w *Watchdog) Heard() { w.missed.Store(0) }

// Watch calls beat, unless nil, at each heartbeat. It returns ErrSilent, or the
// cause of ctx's end. beat must not block.
func (w *Watchdog) Watch(ctx context.Context, beat func()) error {
	ticker := time.NewTicker(Heartbeat)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-ticker.C:
		}
		if w.missed.Add(1) > MissedHeartbeats {
			return ErrSilent
		}
		if beat != nil {
			beat()
		}
	}
}
