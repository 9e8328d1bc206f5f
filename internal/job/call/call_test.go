package call

import (
	"bytes"
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/testkit/tasktest"
)

var calls atomic.Int64

func counting(n int) []byte {
	out := make([]byte, n)
	for i := range out {
		out[i] = byte(i % 251)
	}
	return out
}

var count = Register("test/count", func(_ context.Context, n *int) (*[]byte, error) {
	calls.Add(1)
	if *n < 0 {
		return nil, errors.New("a negative length")
	}
	return new(counting(*n)), nil
})

func TestALongAnswerSurvivesACrash(t *testing.T) {
	const n = 2*pieceBytes + 1000
	host, before := tasktest.Host{CrashAfter: 2}, calls.Load()
	if err := host.RunJob(t.Context(), string(count), nil, codec.Encode(n)); !errors.Is(err, tasktest.ErrCrash) {
		t.Fatalf("the third piece gave %v", err)
	}
	for range 2 { // the second finds the job done
		if err := host.RunJob(t.Context(), string(count), nil, codec.Encode(n)); err != nil {
			t.Fatal(err)
		}
	}
	if got, err := count.Read(host.Snapshot); err != nil || !bytes.Equal(*got, counting(n)) {
		t.Errorf("the answer has %d bytes, and the error %v", len(*got), err)
	}
	if made := calls.Load() - before; made != 2 {
		t.Errorf("the function was called %d times, want once on either side of the crash", made)
	}
}

func TestAFailureEndsTheJob(t *testing.T) {
	var host tasktest.Host
	err := host.RunJob(t.Context(), string(count), nil, codec.Encode(-1))
	if err == nil || !strings.Contains(err.Error(), "a negative length") {
		t.Errorf("got %v", err)
	}
}
