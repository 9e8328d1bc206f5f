package codec

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/fxamacker/cbor/v2"
)

// Watch makes Decode strict about some bytes. Decode otherwise drops a field that its
// target lacks, which suits what an earlier release stored, but would change the meaning
// of what a later one sends. The code that decodes a job need not know who sent it, but
// must never decode a value into a struct with only some of its fields.
type Watch struct {
	blobs   [][]byte
	refusal atomic.Pointer[error]
}

var watches struct {
	sync.Mutex
	list []*Watch
}

// NewWatch watches the blobs, and any encoded values within them, until Close.
func NewWatch(blobs ...[]byte) *Watch {
	w := &Watch{blobs: blobs}
	watches.Lock()
	defer watches.Unlock()
	watches.list = append(slices.Clone(watches.list), w)
	return w
}

// Err returns the error with which Decode has refused any of the bytes, or nil.
func (w *Watch) Err() error {
	if refusal := w.refusal.Load(); refusal != nil {
		return *refusal
	}
	return nil
}

// Close ends the watch.
func (w *Watch) Close() {
	watches.Lock()
	defer watches.Unlock()
	watches.list = slices.DeleteFunc(slices.Clone(watches.list), func(other *Watch) bool { return other == w })
}

var strictDecoder = func() cbor.DecMode {
	options := decoder.DecOptions()
	options.ExtraReturnErrors = cbor.ExtraDecErrorUnknownField
	return must(options.DecMode())
}()

// checkWatched returns an error if data is watched, and has a field that target lacks.
func checkWatched(data []byte, target any) error {
	watches.Lock()
	list := watches.list
	watches.Unlock()
	for _, w := range list {
		if !slices.ContainsFunc(w.blobs, func(blob []byte) bool { return bytes.Contains(blob, data) }) {
			continue
		}
		err := strictDecoder.Unmarshal(data, reflect.New(reflect.TypeOf(target).Elem()).Interface())
		if _, unknown := errors.AsType[*cbor.UnknownFieldError](err); unknown {
			refusal := fmt.Errorf("it has a setting or field that this build's %s lacks", reflect.TypeOf(target).Elem())
			w.refusal.Store(&refusal)
			return refusal
		}
	}
	return nil
}
