package table

import (
	"bytes"
	"cmp"
	"slices"
)

// merge is a cell that spans rows, such as an id beside all its bids.
type merge struct {
	column, first, last int
	value               cell
}

// mergedRow is the row of a sheet that is being read, with the merged cells that reach it.
type mergedRow struct {
	cells           []cell
	waiting, active []merge
}

// addMerge takes a range by its first column, from 0, and its lines. sortMerges must follow.
func (r *mergedRow) addMerge(column, first, last int) {
	if last > first && column >= 0 && column < maxColumns {
		r.waiting = append(r.waiting, merge{column: column, first: first, last: last})
	}
}

func (r *mergedRow) sortMerges() {
	slices.SortFunc(r.waiting, func(a, b merge) int { return cmp.Compare(a.first, b.first) })
}

func (r *mergedRow) put(column int, value cell) {
	for len(r.cells) <= column {
		r.cells = append(r.cells, cell{})
	}
	r.cells[column] = value
}

// fillMerged repeats merged cells in each row that has something of its own, and marks the copies.
func (r *mergedRow) fillMerged(line int) {
	r.active = slices.DeleteFunc(r.active, func(m merge) bool { return m.last < line })
	if len(r.active) > 0 {
		for _, m := range r.active { // some programs keep a hidden value in each cell of the range
			r.put(m.column, cell{})
		}
	}
	if len(r.active) > 0 && trimCells(r.cells) > 0 {
		for _, m := range r.active {
			r.put(m.column, m.value)
		}
	}
	// Only ranges that overlap could outnumber the columns.
	for ; len(r.waiting) > 0 && r.waiting[0].first <= line; r.waiting = r.waiting[1:] {
		if m := r.waiting[0]; m.first == line && m.column < len(r.cells) && len(r.active) < len(r.cells) {
			top := r.cells[m.column]
			m.value = cell{text: bytes.Clone(top.text), typed: top.typed, merged: len(top.text) > 0}
			r.active = append(r.active, m)
		}
	}
}
