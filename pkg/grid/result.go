package grid

import (
	"cmp"
	"errors"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/pkg/task"
)

// Result is a finished grid. It reads its snapshots in place. Its methods
// count draws from 0, and are safe for concurrent use.
type Result struct {
	Plan Plan
	// FirstFailure is the cause of the first failed cell, if there is one.
	FirstFailure string

	draws [][]byte
}

// Read returns the grid that a finished job computed. A large grid may be run
// as several jobs of consecutive draws, whose snapshots are given in order.
func Read(parts ...task.Snapshot) (*Result, error) {
	r := &Result{}
	for i, part := range parts {
		s, err := readState(part)
		if err != nil {
			return nil, err
		}
		if i == 0 {
			r.Plan = s.Plan
		}
		cells, size := part.Streams[cellStream], s.Plan.Settings*s.Plan.cellBytes()
		if s.Format == 0 || len(cells) != s.Plan.Draws*size {
			return nil, errors.New("the grid is not finished")
		}
		if s.Plan.FirstDraw != r.Plan.FirstDraw+len(r.draws) || s.Plan.Settings != r.Plan.Settings || s.Plan.Outcomes != r.Plan.Outcomes {
			return nil, errors.New("the parts do not make up one grid")
		}
		for draw := range s.Plan.Draws {
			r.draws = append(r.draws, cells[draw*size:][:size])
		}
		r.Plan.Draws, r.FirstFailure = len(r.draws), cmp.Or(r.FirstFailure, s.FirstFailure)
	}
	return r, nil
}

func (r *Result) cell(draw, setting int) []byte {
	return r.draws[draw][setting*r.Plan.cellBytes():][:r.Plan.cellBytes()]
}

// Failed reports whether a cell failed.
func (r *Result) Failed(draw, setting int) bool { return codec.Float(r.cell(draw, setting), 0) != 0 }

// At returns one outcome of a cell, or NaN if the cell failed.
func (r *Result) At(draw, setting, outcome int) float64 {
	return codec.Float(r.cell(draw, setting), 1+outcome)
}

// Outcome returns one outcome of a setting under every draw, with NaN for failed cells.
func (r *Result) Outcome(setting, outcome int) []float64 {
	values := make([]float64, len(r.draws))
	for draw := range values {
		values[draw] = r.At(draw, setting, outcome)
	}
	return values
}

// Failures counts the failed cells of one setting.
func (r *Result) Failures(setting int) (count int) {
	for draw := range r.draws {
		if r.Failed(draw, setting) {
			count++
		}
	}
	return count
}
