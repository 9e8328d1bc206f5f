package bids

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/ledger"
	"github.com/lowbid-project/lowbid/internal/data/table"
	"github.com/lowbid-project/lowbid/internal/report"
)

// Read reads files, folders or "-" for standard input. Every error is a usage
// error, worded for the user on one line. It is one if no auction passes the rules.
func Read(paths []string, options Options, rules Rules) (*Dataset, error) {
	d, err := Survey(paths, options, rules)
	if err != nil {
		return nil, err
	}
	if len(d.Auctions) == 0 {
		return nil, usage.Errorf("no auction is left to fit (rows dropped: %s); %s", d.listDropped(), remedyFor(d.DropReasons()[0].Reason))
	}
	return d, nil
}

// Survey is Read, except that it returns a data set with no auctions left.
func Survey(paths []string, options Options, rules Rules) (*Dataset, error) {
	d, err := survey(paths, options, rules)
	return d, usage.Mark(err)
}

func survey(paths []string, options Options, rules Rules) (*Dataset, error) {
	r, err := newReader(options, rules)
	if err != nil {
		return nil, err
	}
	return r.readAll(paths)
}

func (r *reader) readAll(paths []string) (*Dataset, error) {
	files, passedOver, err := table.Files(paths)
	if err != nil {
		return nil, err
	}
	if len(passedOver) > 0 {
		r.notes = append(r.notes, "Not read, being folders or not named as tables: "+usage.Abridge(passedOver, 3)+".")
	}
	for _, file := range files {
		if err := r.readFile(file); err != nil {
			return nil, err
		}
	}
	if len(r.rows) == 0 {
		return nil, &table.Error{Source: usage.Abridge(files, 3), Problem: "has a header but no bids under it"}
	}
	return r.finish()
}

// reader gathers the rows of all tables, and then builds the auctions.
type reader struct {
	options    Options
	rules      Rules
	fitted     *Dataset // set where lettings are read for a finished fit
	covariates []*covariate
	conditions []table.Condition

	first   *layout // every later table must have the same roles
	files   []File
	columns []ColumnUse

	rows      []row
	itemRows  []itemRow // beside rows, if they are items
	auctionOf map[string]int32
	auctions  []pending
	values    []float64 // valueCount for each auction; NaN where none was given

	bidders, types, items *names
	spills                int
	details               detailStore
	cells                 ledger.Cells // beside rows
	decimal               string       // the mark that the amounts have

	dropped  []Dropped
	unfit    [][2]string // the id and the reason of each letting that does not suit the fit
	notes    []string
	warnings []*tally
}

func newReader(options Options, rules Rules) (*reader, error) {
	if err := options.validate(); err != nil {
		return nil, err
	}
	bidderKey := table.Fold
	if options.ExactNames {
		bidderKey = tidy
	}
	r := &reader{
		options: options, rules: rules, auctionOf: map[string]int32{},
		bidders: newNames(bidderKey), types: newNames(foldLabel), items: newNames(foldLabel),
		details: detailStore{values: make([][]float64, len(rules.Details)), labels: newNames(foldLabel)},
	}
	for _, text := range options.Where {
		c, err := table.ParseCondition(text)
		if err != nil {
			return nil, err
		}
		r.conditions = append(r.conditions, c)
	}
	var err error
	r.covariates, err = parseCovariates(&options, rules)
	return r, err
}

func (r *reader) readFile(path string) error {
	var current *layout
	before := len(r.rows)
	err := table.Read(path, table.Options{
		Sheet: r.options.Sheet, Encoding: r.options.Encoding, Delimiter: r.options.Delimiter,
		Decimal: r.options.Decimal, Missing: r.options.Missing, Known: r.knownName,
		Suits: func(t *table.Table) bool {
			_, err := r.findLayout(path, t.Header)
			return err == nil
		},
		Select: func(t *table.Table) (positions []int, err error) {
			if current, err = r.findLayout(t.Source, t.Header); err != nil {
				return nil, err
			}
			return append(current.selected(), current.kept()...), r.checkAlike(current)
		},
	}, func(t *table.Table) error { return r.gather(t, current) })
	if len(r.rows)-before > 1_000_000 {
		runtime.GC() // so that the auctions reuse the table's memory
	}
	return err
}

// checkAlike refuses tables that cannot be pooled with the first.
func (r *reader) checkAlike(l *layout) error {
	if r.first == nil {
		r.first = l
	}
	if l.itemized != r.first.itemized {
		return l.fault("of this file and %s, one has a row per item and the other a row per bid; read them separately", r.first.source)
	}
	for _, role := range []role{bidderRole, typeRole, reserveRole, estimateRole} {
		with, without := r.first, l
		if l.has(role) {
			with, without = l, r.first
		}
		if with.has(role) && !without.has(role) {
			return without.fault("has no column for the %s, but %s has %s; add it, or pass --%s none",
				role, with.source, table.Quote(with.header[with.roles[role]]), role)
		}
	}
	return nil
}

func (r *reader) finish() (*Dataset, error) {
	r.auctionOf = nil
	b, err := newBuilder(r)
	if err != nil {
		return nil, err
	}
	d := &Dataset{Scale: b.scale, HighestWins: r.rules.HighestWins, Files: r.files, Columns: r.columns, Options: r.options.resolved(r.columns)}
	if d.Scale == NoScale && r.rules.NeedScale {
		return nil, r.first.fault("no column looks like a reserve price or an estimate, and this model needs one; name it with --reserve, --estimate or --estimate-bidder (the columns are %s)",
			r.first.listAll())
	}
	for _, c := range r.covariates {
		if c.role == reserveRole && !r.first.has(reserveRole) || c.role == estimateRole && !b.hasEstimate {
			return nil, errors.New(c.flag() + " " + c.Name + ": the data have no " + c.role.String() + "; name its column with --" + c.role.String())
		}
	}
	r.checkRowNumbers()
	b.build(d)
	if r.fitted == nil {
		r.settleTypes(d)
		r.settleCovariates(d)
	} else {
		r.adoptFitted(d)
	}
	d.Ledger = b.finishLedger(d)
	for _, unfit := range r.unfit {
		d.Ledger.LeaveOut(unfit[1], unfit[0])
	}
	r.noteRepairs()
	slices.SortFunc(r.dropped, func(a, b Dropped) int { return cmp.Or(strings.Compare(a.File, b.File), a.Line-b.Line) })
	d.Dropped = r.dropped
	r.checkLosses(d)
	d.Notes, d.Warnings, d.Hash = r.notes, r.finishWarnings(), d.contentHash()
	return d, nil
}

// noteRepairs says what was joined.
func (r *reader) noteRepairs() {
	if r.spills > 0 {
		r.notes = append(r.notes, fmt.Sprintf("%s held only the end of a name or description, which was joined to the row above.", plural(r.spills, "row")))
	}
	var merged []string
	for _, all := range r.bidders.spellings {
		if len(all) > 1 {
			merged = append(merged, table.Quote(all[0].text)+" = "+table.Quote(all[1].text))
		}
	}
	if len(merged) > 0 {
		slices.Sort(merged)
		r.notes = append(r.notes, fmt.Sprintf("Spellings that differ only in case, spacing or punctuation were merged for %s (--exact-names keeps them apart): %s.",
			plural(len(merged), "firm"), usage.Abridge(merged, 3)))
	}
}

func plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return report.Integer.Of(float64(n)) + " " + noun + "s"
}
