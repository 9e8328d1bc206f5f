package bids

import (
	"fmt"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/table"
)

// ReadLettings reads other auctions as those of a finished fit were read, under
// the model's rules. The result has the fit's Scale, Types and Covariates, so
// that their indices agree, though a type may then have no bid.
//
// A letting needs only its id, the fit's scale and its covariates. If it has no
// amounts yet, its Bids are the bidders or plan holders that the file lists, if
// any, each with an Amount of 0. Single bids are kept, and the fit's --where
// does not apply. Every error is a usage error.
func (d *Dataset) ReadLettings(paths []string, rules Rules) (*Dataset, error) {
	if len(d.Types) == 0 {
		return nil, usage.Errorf("the fit has no bids, so other lettings cannot be read as its were")
	}
	options := d.Options
	options.Where = nil
	rules.KeepSingleBids, rules.NeedScale, rules.HighestWins = true, false, d.HighestWins
	lettings, err := readAll(paths, func() (*reader, error) {
		r, err := newReader(options, rules)
		if err != nil {
			return nil, err
		}
		r.fitted = d
		for _, c := range r.covariates {
			if fitted := d.covariate(c); fitted != nil && fitted.Levels != nil {
				c.kind = categorical
			} else if fitted != nil {
				c.kind = numeric
			}
		}
		return r, nil
	})
	if err == nil && len(lettings.Auctions) == 0 {
		err = fmt.Errorf("no letting can be used (rows dropped: %s)", lettings.listDropped())
	}
	if err != nil {
		return nil, usage.Mark(err)
	}
	return lettings, nil
}

// HasAmounts is false of a letting whose bids are yet to come.
func (a *Auction) HasAmounts() bool { return len(a.Bids) > 0 && a.Bids[0].Amount > 0 }

func (d *Dataset) covariate(c *covariate) *Covariate {
	same := func(f Covariate) bool { return f.Name == c.Name && f.Use == c.Use }
	if k := slices.IndexFunc(d.Covariates, same); k >= 0 {
		return &d.Covariates[k]
	}
	return nil
}

// optionsFor lets a table of lettings lack a column that the fit's data had. The role is then guessed.
func (r *reader) optionsFor(l *layout) *Options {
	options := r.options
	for role := range roleCount {
		setting := options.setting(role)
		if r.fitted == nil || setting == nil || *setting == "" || *setting == None {
			continue
		}
		_, err := l.find(*setting, "")
		if err != nil && role == auctionRole {
			first, _, _ := strings.Cut(*setting, "+")
			_, err = l.find(first, "")
		}
		if err != nil {
			*setting = ""
		}
	}
	return &options
}

func (b *builder) useFittedScale() error {
	b.scale = b.fitted.Scale
	if b.scale == ReserveScale && !b.first.has(reserveRole) || b.scale == EstimateScale && !b.hasEstimate {
		return b.first.fault("the fit measures bids against the %s, and no column looks like one; add a column "+
			"named %s (the columns are %s)",
			b.scale, b.scale, b.first.listAll())
	}
	return nil
}

// awaitsBids reports whether the present auction is a letting with no amounts yet.
func (b *builder) awaitsBids() bool {
	return b.fitted != nil && !slices.ContainsFunc(b.offers, func(o offer) bool { return o.amount > 0 })
}

func (b *builder) isPlanHolder(o offer) bool {
	return o.bidder != absent || b.first.has(typeRole) && o.bidderType != absent
}

func (b *builder) keepPlanHolders() {
	b.offers = slices.DeleteFunc(b.offers, func(o offer) bool { return !b.isPlanHolder(o) })
	for i := range b.offers {
		b.offers[i].amount = 0
	}
}

func (b *builder) reasonToDropLetting(a *Auction, disputed int32) string {
	switch {
	case disputed != absent:
		return "the auction's rows disagree on " + b.valueName(int(disputed))
	case b.lacksScale(a):
		return "missing, zero or negative " + string(b.scale)
	}
	return b.reasonInCovariates(a)
}

// adoptFitted numbers types and levels as the fit did, and drops the lettings
// that have one which the fit never saw.
func (r *reader) adoptFitted(d *Dataset) {
	d.Types = r.fitted.Types
	levels := make([][]string, len(r.covariates))
	for k, c := range r.covariates {
		if levels[k] = c.levels.texts(); r.fitted.covariate(c) != nil {
			c.Levels = r.fitted.covariate(c).Levels
		} else if c.kind == categorical {
			c.Levels = levels[k]
		}
		d.Covariates = append(d.Covariates, c.Covariate)
	}
	typeOf := r.fittedTypes()
	d.Auctions = slices.DeleteFunc(d.Auctions, func(a Auction) bool {
		reason := ""
		for k, c := range r.covariates {
			if c.kind != categorical {
				continue
			}
			level := indexOfLabel(c.Levels, levels[k][int(a.Covariates[k])])
			if level < 0 && c.Use != ForModel {
				reason = "a category of " + c.Name + " that the fit did not have"
			}
			a.Covariates[k] = float64(max(level, 0))
		}
		for j := range a.Bids {
			if a.Bids[j].Type = typeOf(&a.Bids[j]); a.Bids[j].Type < 0 {
				reason = "a type of bidder that the fit did not have"
			}
		}
		if reason != "" {
			r.unfit = append(r.unfit, [2]string{a.ID, reason})
		}
		return reason != ""
	})
	r.dropUnfit()
}

func (r *reader) dropUnfit() {
	reasons := map[string]string{}
	for _, unfit := range r.unfit {
		reasons[unfit[0]] = unfit[1]
	}
	for _, row := range r.rows {
		if id := r.auctions[row.auction].id; reasons[id] != "" {
			r.dropped = append(r.dropped, Dropped{r.files[row.file].Name, int(row.line), reasons[id], id})
		}
	}
}

func indexOfLabel(labels []string, label string) int {
	label = foldLabel(label)
	return slices.IndexFunc(labels, func(other string) bool { return foldLabel(other) == label })
}

// fittedTypes returns what gives a bid one of the fit's types, or -1: the type
// in its row, or else its firm's in the fit, whose spelling it then takes.
func (r *reader) fittedTypes() func(*Bid) int {
	key, labels := r.bidders.key, r.types.texts()
	spelt, types := map[string]string{}, r.fitted.typesOfFirms()
	newcomers, firms := 0, make([]int, len(r.fitted.Types))
	for name, k := range types {
		spelt[key(name)] = name
		firms[k]++
	}
	// A firm that the fit never saw is of the fringe, or else of the type with the most firms.
	if newcomers = slices.Index(r.fitted.Types, "fringe"); newcomers < 0 {
		newcomers = slices.Index(firms, slices.Max(firms))
	}
	return func(b *Bid) int {
		name, known := spelt[key(b.Bidder)]
		if known {
			b.Bidder = name
		}
		switch {
		case len(firms) == 1:
			return 0
		case r.first.has(typeRole) && b.Type != absent:
			return indexOfLabel(r.fitted.Types, labels[b.Type])
		case known && name != "":
			return types[name]
		}
		r.warn("new_firm", "Bidders that the fit did not have, and that were taken to be of the type "+
			table.Quote(r.fitted.Types[newcomers]), table.Quote(b.Bidder))
		return newcomers
	}
}
