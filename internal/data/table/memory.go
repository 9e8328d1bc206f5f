package table

import (
	"fmt"
	"sync"
	"sync/atomic"
)

var (
	inMemory  sync.Map
	everGiven atomic.Int64
)

// InMemory gives data a path that Files and Read accept until release is
// called. A worker reads what it simulates this way, since it may have no disk.
func InMemory(data []byte) (path string, release func()) {
	path = fmt.Sprintf("<simulated data %d>", everGiven.Add(1))
	inMemory.Store(path, data)
	return path, func() { inMemory.Delete(path) }
}
