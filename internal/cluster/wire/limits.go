// Package wire holds what both ends of a connection agree on: limits, timing
// and the cutting of bulk into chunks.
package wire

import (
	"math"
	"time"
)

// Limits on what crosses the network. docs/cluster.md states them for users.
const (
	MaxMessage  = 32 << 20
	MaxTaskData = 16 << 20 // one task's arguments, or its result
	MaxUpload   = 1 << 30  // a submitted job's input, attachment and state
	MaxSettings = 256 << 10
	MaxName     = 128 // bytes in the name of a job, kind, worker, record or stream
	MaxText     = 4 << 10
	MaxSlots    = 4096

	// ChunkSize is how much bulk one message carries.
	ChunkSize = 256 << 10
	// Whole is the size of chunk that leaves an input in one piece, which a call within one process shares.
	Whole = math.MaxInt
	// Window is the flow-control window. A fixed one spares a ping per message.
	Window = 1 << 20
)

// Each end of a session speaks once per Heartbeat, and gives the other up after
// MissedHeartbeats silent ones.
const (
	Heartbeat        = time.Second
	MissedHeartbeats = 5
)
