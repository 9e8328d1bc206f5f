package coordinator

import (
	"runtime"
	"testing"
	"weak"
)

func TestEndedJobLetsGoOfItsInput(t *testing.T) {
	p, input := newPool(t.Context(), newMetrics(nil)), make([]byte, 1<<20)
	held, s := weak.Make(&input[0]), p.addJob(input, "")
	p.endJob(s)
	if runtime.GC(); held.Value() != nil {
		t.Error("the input is still in memory")
	}
	runtime.KeepAlive(s)
}
