package bids

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/ledger"
	"github.com/lowbid-project/lowbid/internal/data/table"
	"github.com/lowbid-project/lowbid/internal/report"
)

// Read reads files, folders or "-" for standard input. Every error is a usage
// error, worded for the user on one line. It is one if no auction passes
// the rules, or if a warning Stops.
func Read(paths []string, options Options, rules Rules) (*Dataset, error) {
	d, err := Survey(paths, options, rules)
	if err != nil {
		return nil, err
	}
	for _, w := range d.Warnings {
		if w.Stops {
			return nil, usage.Errorf("%s", strings.ToLower(w.Message[:1])+strings.TrimSuffix(w.Message[1:], "."))
		}
	}
	if len(d.Auctions) == 0 {
		return nil, usage.Errorf("no auction is left to fit (rows dropped: %s); %s", d.listDropped(), remedyFor(d.DropReasons()[0].Reason))
	}
	return d, nil
}

// Survey is Read, except that it returns such a data set, with its warnings.
func Survey(paths []string, options Options, rules Rules) (*Dataset, error) {
	d, err := readAll(paths, func() (*reader, error) { return newReader(options, rules) })
	return d, usage.Mark(err)
}

// reader gathers the rows of all tables, and then builds the auctions.
type reader struct {
	options    Options
	rules      Rules
	fitted     *Dataset // set where lettings are read for a finished fit
	covariates []*covariate
	conditions []table.Condition

	first      *layout // every later table must have the same roles
	files      []File
	texts      []fileTexts // beside files
	paths      []string    // beside files; the sheets of a wide tab share theirs
	columns    []ColumnUse
	known      map[string]bool // remembers knownName
	misfit     bool            // the last table's header was not that of bids
	sides      []*side
	wideSheets map[string]string // for each file, the titles and firms of its first wide tab

	rows        []row
	itemRows    []itemRow // beside rows, if they are items
	auctionOf   map[string]int32
	auctions    []pending
	contests    []contest // beside auctions, up to the last that has one
	laterGroups map[contestKey]int32
	totalRows   map[[2]int32][]float64 // what rows of totals state, by auction and bidder
	currencies  []string
	kinds       []itemKind // by item
	values      []float64  // valueCount for each auction; NaN where none was given

	bidders, types, items *names
	repaired              repairs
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
		options: options, rules: rules, auctionOf: map[string]int32{}, known: map[string]bool{}, wideSheets: map[string]string{},
		laterGroups: map[contestKey]int32{}, totalRows: map[[2]int32][]float64{}, currencies: []string{""},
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
	r.settleContests()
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
	b.build(d)
	b.checkRowNumbers()
	b.checkWinners()
	r.checkUnits(d)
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
	r.notes = append(r.notes, r.cells.Notes...)
	r.noteRepairs()
	d.Reconciled = b.noteAgreement()
	SortDropped(r.dropped)
	d.Dropped = r.dropped
	r.checkLosses(d)
	d.Notes, d.Warnings, d.Hash = r.notes, r.finishWarnings(), d.contentHash()
	d.sayLeftOut()
	return d, nil
}

// repairs counts the rows, and then the auctions, that were not read as they stand.
type repairs struct{ spills, stubs, repeats, alternates, unpaid int }

func (r *reader) noteRepairs() {
	note := func(count int, noun, format string) {
		if count > 0 {
			r.notes = append(r.notes, fmt.Sprintf(format, plural(count, noun)))
		}
	}
	note(r.repaired.spills, "row", "%s held only the end of a name or description, which was joined to the row above.")
	note(r.repaired.stubs, "row", "%s lacked the end of a name or description that the auction's other rows give.")
	note(r.repaired.repeats, "auction", "In %s an item comes more than once in each bid, and the repeats were summed.")
	note(r.repaired.alternates, "auction", "In %s firms chose among alternates, and a bid is the sum of what it prices.")
	note(r.repaired.unpaid, "auction", "In %s the stated totals leave out some items, such as days, and so do the bids as read.")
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
