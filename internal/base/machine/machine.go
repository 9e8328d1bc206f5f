// Package machine tells what this process may use of its machine.
package machine

const unknownMemory = 16 << 30

// Memory returns the bytes that this process can hold. On Linux that is the least of
// the machine's memory, its control group's limit and its own. Elsewhere it is taken as 16 GiB.
func Memory() int64 { return int64(memory()) }
