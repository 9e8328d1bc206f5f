package bids

import (
	"errors"
	"runtime"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/table"
)

// sources opens the files, and keeps a stream so that it can be read again.
type sources struct {
	paths   []string
	streams map[string]*table.Source
}

func (s *sources) read(path string, options table.Options, visit func(*table.Table) error) error {
	if len(s.paths) == 1 || !table.IsStream(path) {
		return table.Read(path, options, visit)
	}
	if s.streams[path] == nil {
		stream, err := table.Open(path)
		if err != nil {
			return err
		}
		s.streams[path] = stream
	}
	return s.streams[path].Read(options, visit)
}

// readAll takes every file for a table of bids. Only if one is not does it look
// for tables to join, and start again with a new reader.
func readAll(paths []string, start func() (*reader, error)) (*Dataset, error) {
	r, err := start()
	if err != nil {
		return nil, err
	}
	files, passedOver, err := table.Files(paths)
	if err != nil {
		return nil, err
	}
	from := &sources{files, map[string]*table.Source{}}
	defer func() {
		for _, stream := range from.streams {
			stream.Close()
		}
	}()
	if err = r.readFiles(from, files); err != nil && r.misfit && len(files) > 1 {
		misfit := err
		r, _ = start() // as it did before
		if files = r.sortOutFiles(from); len(files) == 0 || len(r.sides) == 0 {
			return nil, misfit
		}
		if err = r.readFiles(from, files); err == nil {
			err = r.reportJoins()
		}
	}
	if err != nil {
		return nil, err
	}
	if len(r.rows) == 0 {
		return nil, &table.Error{Source: usage.Abridge(files, 3), Problem: "has a header but no bids under it"}
	}
	if len(passedOver) > 0 {
		r.notes = slices.Insert(r.notes, 0, "Not read, being folders or not named as tables: "+usage.Abridge(passedOver,
			3)+".")
	}
	return r.finish()
}

func (r *reader) tableOptions() table.Options {
	o := &r.options
	return table.Options{
		Sheet: o.Sheet, Encoding: o.Encoding, Delimiter: o.Delimiter, Decimal: o.Decimal, Missing: o.Missing,
		Known: r.knownName,
		Suits: func(t *table.Table) bool {
			_, err := r.findLayout(t.Source, t.Header)
			return err == nil || findWide(t) != nil
		},
		Pools: func(t *table.Table) bool { return findWide(t) != nil },
	}
}

func (r *reader) readFiles(from *sources, paths []string) error {
	for _, path := range paths {
		before := len(r.rows)
		if err := r.readFile(from, path); err != nil {
			return err
		}
		if len(r.rows)-before > 1_000_000 {
			runtime.GC() // so that the auctions reuse the table's memory
		}
	}
	return nil
}

func (r *reader) readFile(from *sources, path string) error {
	var current *layout
	var wide *wideTab
	adopt := func(t *table.Table) (err error) {
		if current, err = r.findLayout(t.Source, t.Header); err == nil {
			err = r.checkAlike(current)
		}
		r.misfit = err != nil
		return err
	}
	options := r.tableOptions()
	options.Select = func(t *table.Table) ([]int, error) {
		wide = nil
		if _, err := r.findLayout(t.Source, t.Header); err != nil {
			wide = findWide(t)
		}
		if wide != nil {
			return allColumns(t), wide.limit(t)
		}
		if err := adopt(t); err != nil {
			return nil, err
		}
		needed := current.selected()
		t.Incidental = slices.DeleteFunc(current.kept(), func(position int) bool {
			return slices.Contains(needed, position)
		})
		return slices.DeleteFunc(append(needed, t.Incidental...), func(position int) bool {
			return position >= current.own
		}), nil
	}
	return from.read(path, options, func(t *table.Table) (err error) {
		if wide != nil {
			if t, err = r.lengthen(wide, t); err == nil {
				err = adopt(t)
			}
		}
		if err != nil {
			return err
		}
		if r.paths = append(r.paths, t.Source); wide != nil {
			r.paths[len(r.paths)-1] = path
		}
		return r.gather(t, current)
	})
}

func allColumns(t *table.Table) []int {
	positions := make([]int, len(t.Header))
	for i := range positions {
		positions[i] = i
	}
	return positions
}

var errHeaderIsEnough = errors.New("the header is enough")

// sortOutFiles reads the tables that are to be joined into r.sides, and returns
// the files of bids: those with auctions and money and, if any file has all three, bidders.
func (r *reader) sortOutFiles(from *sources) (files []string) {
	const withoutBidders, withBidders = 1, 2
	grades, best := make([]int, len(from.paths)), withoutBidders
	for k, path := range from.paths {
		options := r.tableOptions()
		options.Select = func(t *table.Table) ([]int, error) {
			has := func(role role) bool { return len(r.columnsFor(role, t.Header)) > 0 }
			money := has(bidRole) || has(extensionRole) || has(unitPriceRole) || r.fitted != nil && has(bidderRole)
			if has(auctionRole) && money {
				grades[k] = withoutBidders
			}
			if grades[k] > 0 && has(bidderRole) || findWide(t) != nil {
				grades[k], best = withBidders, withBidders
			}
			return nil, errHeaderIsEnough
		}
		_ = from.read(path, options, nil) // a fault comes again when the file is read
	}
	for k, path := range from.paths {
		options := r.tableOptions()
		options.Suits = nil
		if grades[k] == best || from.read(path, options, r.addSide) != nil && !r.addSideOfAnySheet(from, path) {
			files = append(files, path)
		}
	}
	return files
}

// addSideOfAnySheet is for a workbook that lacks the sheet that --sheet names for the bids.
func (r *reader) addSideOfAnySheet(from *sources, path string) bool {
	options := r.tableOptions()
	options.Sheet = ""
	options.Suits = func(t *table.Table) bool {
		return len(r.columnsFor(auctionRole, t.Header))+len(r.columnsFor(bidderRole, t.Header)) > 0
	}
	return from.read(path, options, r.addSide) == nil
}
