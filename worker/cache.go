package worker

import (
	"context"
	"fmt"
	"sync"

	"github.com/lowbid-project/lowbid/internal/base/registry"
	"github.com/lowbid-project/lowbid/pkg/task"
)

// minCharge is what even a tiny input counts for, since what is loaded from it
// takes memory that cannot be measured.
const minCharge = 16 << 20

// cache keeps inputs and what was loaded from them, and drops the least recently
// used beyond its limit. The newest always stays, however large.
type cache struct {
	limit int64

	mu      sync.Mutex
	entries map[task.Hash]*entry
	bytes   int64
	uses    int64
}

type entry struct {
	// charge and lastUse are guarded by cache.mu.
	charge, lastUse int64
	// turn is a lock that a context can give up on. It guards the rest.
	turn   chan struct{}
	input  []byte
	loaded map[string]task.Func // nil until input has arrived
}

type downloader func(context.Context, task.Hash) ([]byte, error)

func newCache(limit int64) *cache { return &cache{limit: limit, entries: map[task.Hash]*entry{}} }

// get returns a kind's function for an input, downloading and loading only once.
func (c *cache) get(ctx context.Context, hash task.Hash, kind string, download downloader) (task.Func, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	e := c.touch(hash)
	select {
	case e.turn <- struct{}{}:
		defer func() { <-e.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if e.loaded == nil {
		input, err := download(ctx, hash)
		if err != nil {
			return nil, err
		}
		e.input, e.loaded = input, map[string]task.Func{}
		c.resize(hash, e)
	}
	if e.loaded[kind] == nil {
		run, err := load(kind, e.input)
		if err != nil {
			return nil, err
		}
		e.loaded[kind] = run
	}
	return e.loaded[kind], nil
}

func load(kind string, input []byte) (run task.Func, err error) {
	defer recoverAs(&err)
	loader, known := registry.Find[task.Loader](kind)
	if !known {
		return nil, fmt.Errorf("this worker's program has no task of kind %q; start workers from the program that submits it", kind)
	}
	return loader(input)
}

func (c *cache) touch(hash task.Hash) *entry {
	c.mu.Lock()
	defer c.mu.Unlock()
	e := c.entries[hash]
	if e == nil {
		e = &entry{turn: make(chan struct{}, 1), charge: minCharge}
		c.entries[hash] = e
		c.bytes += e.charge
		c.trim(e)
	}
	c.uses++
	e.lastUse = c.uses
	return e
}

func (c *cache) resize(hash task.Hash, e *entry) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if extra := int64(len(e.input)) - e.charge; extra > 0 && c.entries[hash] == e {
		e.charge += extra
		c.bytes += extra
		c.trim(e)
	}
}

func (c *cache) trim(keep *entry) {
	for c.bytes > c.limit && len(c.entries) > 1 {
		var oldest *entry
		var oldestHash task.Hash
		for hash, e := range c.entries {
			if e != keep && (oldest == nil || e.lastUse < oldest.lastUse) {
				oldest, oldestHash = e, hash
			}
		}
		c.drop(oldestHash)
	}
}

func (c *cache) drop(hash task.Hash) {
	if e := c.entries[hash]; e != nil {
		delete(c.entries, hash)
		c.bytes -= e.charge
	}
}

func (c *cache) release(hash task.Hash) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.drop(hash)
}

func (c *cache) size() int64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.bytes
}
