package contracts

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/data/ledger"
	"github.com/lowbid-project/lowbid/internal/data/table"
)

// Read reads files, folders, zip archives or "-" for standard input, and fills
// in the options that it guessed. The data set may have no contracts left.
// Every error is a usage error.
func Read(paths []string, options *Options) (*Dataset, error) {
	r := &reader{options: options}
	if err := r.readAll(paths); err != nil {
		return nil, usage.Mark(err)
	}
	return &r.Dataset, nil
}

// ReadLike is Read for contracts that must have the given attributes, as those of an earlier fit, even if constant.
func ReadLike(paths []string, options Options, attributes []Attribute) (*Dataset, error) {
	r := &reader{options: &options, like: &attributes}
	if err := r.readAll(paths); err != nil {
		return nil, usage.Mark(err)
	}
	return &r.Dataset, nil
}

// Recognises reports whether the first of the files holds contracts or
// transactions. It does not look at standard input.
func Recognises(paths []string, options Options) bool {
	files, _, err := table.Files(paths)
	if err != nil || files[0] == table.Stdin {
		return false
	}
	recognised, reading := false, options.forTables()
	reading.Select = func(t *table.Table) ([]int, error) {
		l, err := findLayout(t.Source, t.Header, options.Columns)
		recognised = err == nil || l.transactions || len(l.lacking) == 1 && find(t.Header, "bid") < 0
		return nil, errors.New("the header is enough")
	}
	_ = table.ReadUnzipping(files[0], reading, func(*table.Table) error { return nil }) // whoever reads the file reports its faults
	return recognised
}

func (o *Options) forTables() table.Options {
	return table.Options{
		Sheet: o.Sheet, Encoding: o.Encoding, Delimiter: o.Delimiter, Decimal: o.Decimal, Missing: o.Missing, Known: knownName,
		Suits: func(t *table.Table) bool {
			_, err := findLayout("", t.Header, o.Columns)
			return err == nil
		},
	}
}

type reader struct {
	Dataset
	options    *Options
	conditions []table.Condition
	sources    []source
	like       *[]Attribute // unless nil, the attributes to keep
	started    bool         // the first table has settled the form and the attributes
	unrecorded int          // sole-source contracts with no count of offers

	cells        ledger.Cells
	entries      []entry
	rows         []contractRow
	transactions []transaction
}

// origin is what every row has: its place, and how it fares under the user's tests.
type origin struct {
	file       string
	line       int
	cells      int32 // its number in reader.cells
	attributes []byte
	excluded   string
}

func (r *reader) note(format string, values ...any) {
	if text := fmt.Sprintf(format, values...); !slices.Contains(r.Notes, text) {
		r.Notes = append(r.Notes, text)
	}
}

func (r *reader) drop(row *origin, id, reason string) {
	r.Dropped = append(r.Dropped, bids.Dropped{File: row.file, Line: row.line, Reason: reason, Auction: id})
}

func (r *reader) readAll(paths []string) error {
	if err := r.options.validate(); err != nil {
		return err
	}
	for _, text := range r.options.Where {
		condition, err := table.ParseCondition(text)
		if err != nil {
			return err
		}
		r.conditions = append(r.conditions, condition)
	}
	files, passedOver, err := table.Files(paths)
	if err != nil {
		return err
	}
	if len(passedOver) > 0 {
		r.note("Not read, being folders or not named as tables: %s.", strings.Join(passedOver, ", "))
	}
	for _, file := range files {
		if err := r.readFile(file); err != nil {
			return err
		}
	}
	if r.Rows == 0 {
		return &table.Error{Source: files[0], Problem: "has a header but no contracts under it"}
	}
	if !r.Transactions {
		r.keepRows()
	} else if err := r.foldAwards(); err != nil {
		return err
	}
	if r.unrecorded > 0 {
		r.note("%d contracts that were not competed have no count of offers, or 0, and are taken to have had one.", r.unrecorded)
	}
	bids.SortDropped(r.Dropped)
	if r.like == nil {
		r.keepIndependentAttributes()
	} else if err := r.keepAttributes(*r.like); err != nil {
		return err
	}
	r.Ledger, r.Notes = r.ledger(), append(r.Notes, r.cells.Notes...)
	return nil
}

func (r *reader) readFile(path string) error {
	var current layout
	passedOver, reading := false, r.options.forTables()
	reading.Select = func(t *table.Table) (positions []int, err error) {
		// A download's archive also lists subawards and grants, which are no contracts.
		if passedOver = find(t.Header, "subaward_number", "assistance_transaction_unique_key") >= 0; passedOver {
			r.note("Not read, being subawards or assistance: %s.", t.Source)
			return []int{0}, nil
		}
		if current, err = findLayout(t.Source, t.Header, r.options.Columns); err != nil {
			return nil, err
		}
		return r.wanted(t.Header, current), nil
	}
	return table.ReadUnzipping(path, reading, func(t *table.Table) error {
		if passedOver {
			return nil
		}
		return r.gather(t, current)
	})
}

// wanted spares memory on a download, which has hundreds of columns.
func (r *reader) wanted(header []string, l layout) (positions []int) {
	used := slices.Collect(maps.Values(l.positions))
	for _, text := range slices.Concat(r.options.Project, r.options.Agency, r.options.Market, r.options.Where) {
		used = append(used, find(header, text[:strings.IndexAny(text+"=", "=!<>")]))
	}
	for at := range header {
		if !l.transactions || slices.Contains(used, at) || slices.Contains(describing, table.Fold(header[at])) {
			positions = append(positions, at)
		}
	}
	return positions
}

func (r *reader) gather(t *table.Table, l layout) error {
	if !r.started {
		r.started, r.Transactions = true, l.transactions
		if err := r.chooseAttributes(t); err != nil {
			return err
		}
	} else if r.Transactions != l.transactions {
		return &table.Error{Source: t.Source, Problem: "mixes transactions with one row per contract, given the earlier files; give one form or the other"}
	}
	for _, note := range t.Notes {
		r.note("%s", note)
	}
	for _, skipped := range t.Skipped {
		r.drop(&origin{file: t.Source, line: skipped.Line}, "", skipped.Reason)
	}
	c := &cursor{table: t, columns: map[string]*table.Column{}}
	for name, at := range l.positions {
		c.columns[name] = t.Column(at)
		c.columns[name].Amounts = strings.Contains(name, "price") || strings.HasSuffix(name, "_value") || name == "obligation"
	}
	test, err := r.tester(c)
	if err != nil {
		return err
	}
	add, essential, amount := r.rowReader, "solicited", "base_price"
	if r.Transactions {
		add, essential, amount = r.transactionReader, "signed", "obligation"
	}
	read := add(c, l)
	r.cells.Start(t, r.wanted(t.Header, l))
	for ; c.row < t.Len() && c.err == nil; c.row++ {
		if c.missing(essential) && (t.Label(c.row) != "" || !c.columns[amount].Numeric(c.row)) {
			r.drop(&origin{file: t.Source, line: t.Line(c.row)}, "", "a total, note or heading")
			continue
		}
		r.Rows++
		read(test())
	}
	r.cells.End()
	return c.err
}

// tester returns what applies --where and reads the attributes at the cursor's row.
func (r *reader) tester(c *cursor) (func() origin, error) {
	var names []string
	for i := range r.conditions {
		names = append(names, r.conditions[i].Column)
	}
	for _, s := range r.sources {
		names = append(names, s.column)
	}
	columns := make([]*table.Column, len(names))
	for i, name := range names {
		if at := find(c.table.Header, name); name != "" && at < 0 {
			return nil, noColumn(c.table.Source, c.table.Header, name)
		} else if name != "" {
			columns[i] = c.table.Column(at)
		}
	}
	return func() origin {
		row := origin{file: c.table.Source, line: c.table.Line(c.row), attributes: make([]byte, len(r.sources))}
		row.cells = r.cells.Add(c.row)
		for i := range r.conditions {
			holds, err := r.conditions[i].Holds(columns[i], c.row)
			if c.fail(err); !holds {
				row.excluded = cmp.Or(row.excluded, "fails --where "+r.options.Where[i])
			}
		}
		for i, column := range columns[len(r.conditions):] {
			if column != nil {
				value, present := r.sources[i].read(c, column)
				if row.attributes[i] = bit(value); !present {
					row.excluded = cmp.Or(row.excluded, "missing "+r.sources[i].column)
				}
			}
		}
		return row
	}, nil
}

// admit keeps a contract whose offers the model can explain, or says why not.
func (r *reader) admit(c Contract) (reason string) {
	switch {
	case c.Solicited && c.Offers == 0:
		return "competed, but no offers are recorded"
	case !c.Solicited && c.Offers > 1:
		return "not competed, yet with several offers"
	case c.Offers > r.options.MaxOffers:
		return "more offers than --max-offers"
	case c.Offers == 0:
		c.Offers = 1
		r.unrecorded++
	}
	r.Contracts = append(r.Contracts, c)
	return ""
}
