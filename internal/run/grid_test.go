package run

import (
	"context"
	"errors"
	"path/filepath"
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/node"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/internal/run/runfolder"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

var (
	gridCalls    atomic.Int64
	countingGrid = grid.Register("counting", func(input []byte) (grid.Func, error) {
		return func(_ context.Context, draw, first int, cells []grid.Cell) error {
			gridCalls.Add(1)
			for i := range cells {
				cells[i].Outcomes[0] = float64(len(input) + 1000*draw + first + i)
			}
			return nil
		}, nil
	})
)

// scripted is a study with no settings or data.
type scripted struct {
	script func(context.Context, model.Session) error
}

func (s *scripted) Read([]string) (*model.Data, error) { return &model.Data{}, nil }

func (s *scripted) Fit(ctx context.Context, session model.Session) (report.Document, error) {
	return report.Document{}, s.script(ctx, session)
}

// scriptRunner returns a function that runs scripts as the fit of one run.
func scriptRunner(t testing.TB) (*Run, func(func(context.Context, model.Session) error)) {
	folder, err := runfolder.Create(filepath.Join(t.TempDir(), "run"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = folder.Close() })
	study := &scripted{}
	r, err := Start("test", folder, NewStudy(&model.Model{Name: "test", NewStudy: func() model.Study { return study }}), &model.Data{})
	if err != nil {
		t.Fatal(err)
	}
	return r, func(script func(context.Context, model.Session) error) {
		study.script = script
		if err := r.Fit(t.Context(), Options{Progress: func(string, node.Status) {}, Note: func(m string) { t.Error(m) }}); err != nil {
			t.Fatal(err)
		}
	}
}

func TestAGridGoesOnFromThePartsOfFormat1(t *testing.T) {
	defer func(usual int) { format1PartBytes = usual }(format1PartBytes)
	format1PartBytes = 4 * 3 * 16 // four draws
	r, perform := scriptRunner(t)
	perform(func(ctx context.Context, session model.Session) (err error) {
		for i, name := range []string{"cells", "cells.2", "cells.3"} {
			part := grid.Plan{FirstDraw: 4 * i, Draws: min(4, 10-4*i), Settings: 3, Outcomes: 1}
			_, failure := session.Run(ctx, model.Step{Name: name, Kind: string(countingGrid), Settings: part.Encode()})
			err = errors.Join(err, failure)
		}
		return err
	})
	for _, c := range []struct {
		input        string
		draws, steps int
		calls        int64
	}{{"", 10, 3, 0}, {"", 30, 3, 20}, {"", 8, 2, 0}, {"", 4, 1, 0}, {"other", 30, 1, 30}, {"other", 30, 1, 0}} {
		gridCalls.Store(0)
		perform(func(ctx context.Context, session model.Session) error {
			cells, err := session.Grid(ctx, "cells", countingGrid, grid.Plan{Draws: c.draws, Settings: 3, Outcomes: 1}, []byte(c.input))
			for draw := 0; err == nil && draw < c.draws; draw++ {
				if got := cells.At(draw, 2, 0); got != float64(len(c.input)+1000*draw+2) {
					t.Errorf("%+v: draw %d has %v", c, draw, got)
				}
			}
			return err
		})
		if steps, _ := r.List("steps/fit"); len(steps) != c.steps || gridCalls.Load() < c.calls || gridCalls.Load() > 2*c.calls {
			t.Errorf("%+v: %d calls, and the steps %v", c, gridCalls.Load(), steps)
		}
	}
}

// BenchmarkGridMemory reports the heap that the process has ever needed, for
// grids of growing size whose cells cost nothing. Run it alone.
func BenchmarkGridMemory(b *testing.B) {
	for _, c := range []struct {
		name  string
		draws int
	}{{"9MB", 1000}, {"90MB", 10_000}, {"900MB", 100_000}} {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				_, perform := scriptRunner(b)
				perform(func(ctx context.Context, session model.Session) error {
					_, err := session.Grid(ctx, "cells", countingGrid, grid.Plan{Draws: c.draws, Settings: 86, Outcomes: 12}, nil)
					return err
				})
			}
			var memory runtime.MemStats
			runtime.ReadMemStats(&memory)
			b.ReportMetric(float64(memory.HeapSys)/1e6, "peak-heap-MB")
		})
	}
}
