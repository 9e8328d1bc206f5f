package entry

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/internal/model/entry/maths/exact"
	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
)

type study struct {
	bids.Options
	Method string `toml:"method" help:"gmm is the published estimator; bayes is the exact likelihood, whose intervals hold" choices:"gmm,bayes" format1:"gmm"`
	Rivals string `toml:"rivals" help:"bayes: whether bidders know who entered, or only who holds plans" choices:"observed,potential" format1:"observed"`
	Terms  int    `toml:"terms" help:"bayes: Legendre terms in each type's cost density" format1:"6"`
	Strays bool   `toml:"stray-bids" help:"bayes: let a share of the bids follow no equilibrium" format1:"true"`

	Potential       map[string]string  `toml:"potential" help:"TYPE=COLUMN that counts the type's potential bidders (give both; default: the columns potential_TYPE)"`
	Preferences     map[string]float64 `toml:"preference" help:"TYPE=0.05: the bid preference under which the data were collected"`
	EntryCovariates []string           `toml:"entry-covariate" help:"COLUMN, log(COLUMN) or factor(COLUMN) that shifts entry costs (repeatable)"`
	LonePrice       float64            `toml:"lone-price" help:"what a lone bidder is paid, as a multiple of the estimate or reserve (default: the reserve, or else from the lone bids)"`
	Trim            float64            `toml:"trim" help:"gmm: share of each tail of the log-normal bids that is cut from the distribution of costs"`
	Moments         int                `toml:"moments" help:"gmm: highest power of bids and of numbers of bidders that is matched, from 2 to 4"`
	Starts          int                `toml:"starts" help:"gmm: number of starting points from which the estimate is sought"`
	Cluster         string             `toml:"cluster" help:"gmm: column whose auctions may be correlated, and are drawn together by the bootstrap"`
	Outliers        bids.OutlierFilter
}

func newStudy() *study {
	return &study{
		Method: methodGMM, Rivals: observedRivals, Terms: exact.DefaultTerms, Strays: true,
		Trim: 0.025, Moments: maths.HighestPower, Starts: 5, Outliers: bids.DefaultOutlierFilter(),
	}
}

const (
	methodGMM, methodBayes          = "gmm", "bayes"
	observedRivals, potentialRivals = "observed", "potential"
)

const (
	reasonTooMany  = "more bidders than potential bidders"
	fewestAuctions = 100
	fewestBids     = 30
)

func (s *study) check() error {
	switch {
	case s.Method == methodGMM && s.Rivals == potentialRivals:
		return usage.Errorf("--rivals potential needs --method bayes; the published estimator takes bidders to know who " +
			"entered")
	case s.Method == methodBayes && s.Cluster != "":
		return usage.Errorf("--cluster serves the bootstrap of --method gmm; the likelihood takes auctions to be " +
			"independent, so leave it out")
	case s.Terms < 2 || s.Terms > dist.MaxTerms:
		return usage.Errorf("--terms is %d; give a number from 2 to %d", s.Terms, dist.MaxTerms)
	case s.Method == methodBayes && s.LonePrice > 0 && (s.LonePrice < 0.3 || s.LonePrice > 10):
		return usage.Errorf("--lone-price is %g; give a multiple of the estimate from 0.3 to 10, or leave it to be "+
			"estimated", s.LonePrice)
	case !(s.LonePrice >= 0 && s.LonePrice <= 100):
		return usage.Errorf("--lone-price is %g; give a multiple of the estimate, such as 1.3", s.LonePrice)
	case !(s.Trim >= 0.005 && s.Trim <= 0.25):
		return usage.Errorf("--trim is %g; give a share from 0.005 to 0.25", s.Trim)
	case s.Moments < 2 || s.Moments > maths.HighestPower:
		return usage.Errorf("--moments is %d; give 2, 3 or 4", s.Moments)
	case s.Starts < 1 || s.Starts > 1000:
		return usage.Errorf("--starts is %d; give a number from 1 to 1000", s.Starts)
	}
	for _, name := range slices.Sorted(maps.Keys(s.Preferences)) {
		if err := model.CheckPreference("--preference", s.Preferences[name]); err != nil {
			return err
		}
	}
	return s.Outliers.Check()
}

// modelColumns lists the columns that the data set holds for this model, in its order.
func (s *study) modelColumns() (columns []string) {
	for _, name := range slices.Sorted(maps.Keys(s.Potential)) {
		columns = append(columns, s.Potential[name])
	}
	columns = append(columns, s.EntryCovariates...)
	if s.Cluster != "" {
		columns = append(columns, "factor("+s.Cluster+")")
	}
	return columns
}

// firstModelColumn returns the place of modelColumns among the data's covariates.
func firstModelColumn(data *bids.Dataset) int {
	return slices.IndexFunc(data.Covariates, func(c bids.Covariate) bool { return c.Use == bids.ForModel })
}

// potentialColumns returns the places of the groups' potential bidders among the covariates.
func (s *study) potentialColumns(data *bids.Dataset) (places maths.Counts) {
	for k := range places {
		places[k] = firstModelColumn(data) + slices.Index(slices.Sorted(maps.Keys(s.Potential)), data.Types[k])
	}
	return places
}

func (s *study) read(paths, columns []string) (*bids.Dataset, error) {
	return bids.Read(paths, s.Options, bids.Rules{NeedScale: true, KeepSingleBids: true, Numbers: columns})
}

func (s *study) Read(paths []string) (*model.Data, error) {
	if err := s.check(); err != nil {
		return nil, err
	}
	if len(s.Potential) == 0 {
		if err := s.findColumns(paths); err != nil {
			return nil, err
		}
	}
	data, err := s.read(paths, s.modelColumns())
	if err != nil {
		return nil, err
	}
	s.Options = data.Options
	s.nameRoles(data)
	if err := s.checkTypes(data); err != nil {
		return nil, err
	}
	if err := s.clean(data); err != nil {
		return nil, err
	}
	s.chooseLonePrice(data)
	d, err := newDesign(s, data)
	if err != nil {
		return nil, err
	}
	if _, err := bootstrap.NewResampler(d.Resampling(), 0); err != nil {
		return nil, usage.Errorf("%w; change --cluster", err)
	}
	return model.DataOf(data), nil
}

// nameRoles says what the model takes each of its own columns for.
func (s *study) nameRoles(data *bids.Dataset) {
	for i := range data.Columns {
		c := &data.Columns[i]
		if c.Role != "the model" {
			continue
		}
		c.Role = "entry-covariate"
		if strings.EqualFold(c.Column, s.Cluster) {
			c.Role = "cluster"
		}
		for _, name := range slices.Sorted(maps.Keys(s.Potential)) {
			if strings.EqualFold(c.Column, s.Potential[name]) {
				c.Role = "potential bidders of type " + name
			}
		}
	}
}

const potentialRemedy = "name the column that counts each type's potential bidders, as in --potential small=COLUMN " +
	"--potential large=COLUMN"

// findColumns looks for the columns that simulate writes.
func (s *study) findColumns(paths []string) error {
	if slices.Contains(paths, "-") {
		return usage.Errorf("standard input cannot be searched for potential bidders; %s", potentialRemedy)
	}
	data, err := s.read(paths, nil)
	if err != nil {
		return err
	}
	if err := checkTwoTypes(data); err != nil {
		return err
	}
	find := func(name string) (string, bool) {
		at := slices.IndexFunc(data.Columns, func(c bids.ColumnUse) bool { return strings.EqualFold(c.Column, name) })
		return data.Columns[max(at, 0)].Column, at >= 0
	}
	s.Potential = map[string]string{}
	var preferred, columns []string
	for _, name := range data.Types {
		column, found := find(potentialPrefix + name)
		if s.Potential[name] = column; !found {
			return usage.Errorf("no column is named %q; %s (the types are %q and %q)", potentialPrefix+name, potentialRemedy,
				data.Types[0], data.Types[1])
		}
		if column, found = find(preferencePrefix + name); found {
			preferred, columns = append(preferred, name), append(columns, column)
		}
	}
	if len(s.Preferences) > 0 || columns == nil {
		return nil
	}
	if data, err = s.read(paths, columns); err != nil {
		return err
	}
	s.Preferences = map[string]float64{}
	for i, name := range preferred {
		place := firstModelColumn(data) + i
		value := data.Auctions[0].Covariates[place]
		if slices.ContainsFunc(data.Auctions, func(a bids.Auction) bool { return a.Covariates[place] != value }) {
			return usage.Errorf("the column %q differs between auctions, and the model takes one preference; choose "+
				"auctions with --where, or give --preference", columns[i])
		}
		s.Preferences[name] = value
	}
	return s.check()
}

func checkTwoTypes(data *bids.Dataset) error {
	if len(data.Types) != 2 {
		return usage.Errorf("the entry model needs bids of two types, and these have %d; name a column with two values, "+
			"such as small and large, with --type", len(data.Types))
	}
	return nil
}

func (s *study) checkTypes(data *bids.Dataset) error {
	if err := checkTwoTypes(data); err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(s.Potential)) {
		if _, err := model.FindType("--potential", name, data.Types); err != nil {
			return err
		}
	}
	for _, name := range slices.Sorted(maps.Keys(s.Preferences)) {
		if _, err := model.FindType("--preference", name, data.Types); err != nil {
			return err
		}
	}
	for _, name := range data.Types {
		if s.Potential[name] == "" {
			return usage.Errorf("the type %q has no potential bidders; add --potential %s=COLUMN", name, name)
		}
	}
	return nil
}

func entrantsOf(a *bids.Auction) (n maths.Counts) {
	for _, b := range a.Bids {
		n[b.Type]++
	}
	return n
}

func (s *study) checkPotential(data *bids.Dataset) error {
	for _, a := range data.Auctions {
		for k, place := range s.potentialColumns(data) {
			if count := a.Covariates[place]; count != math.Floor(count) || count < 0 || count > maths.MostPotential {
				return usage.Errorf("auction %q has %g potential bidders in the column %q; "+
					"it must be a whole number from 0 to %d, so correct it or leave the auction out with --where",
					a.ID, count, s.Potential[data.Types[k]], maths.MostPotential)
			}
		}
	}
	return nil
}

// ReadOther implements model.OtherReader.
func (s *study) ReadOther(paths []string, fitted func(target any) error) (*model.Data, error) {
	var data *bids.Dataset
	if err := fitted(&data); err != nil {
		return nil, err
	}
	unclustered := *s
	unclustered.Cluster = ""
	lettings, err := data.ReadLettings(paths, bids.Rules{Numbers: unclustered.modelColumns()})
	if err != nil {
		return nil, err
	}
	return model.DataOf(lettings), s.checkPotential(lettings)
}

// clean drops the auctions that the model cannot have produced.
func (s *study) clean(data *bids.Dataset) error {
	if err := s.checkPotential(data); err != nil {
		return err
	}
	places := s.potentialColumns(data)
	var overfull []string
	data.Drop(reasonTooMany, func(a *bids.Auction) bool {
		n := entrantsOf(a)
		tooMany := float64(n[0]) > a.Covariates[places[0]] || float64(n[1]) > a.Covariates[places[1]]
		if tooMany {
			overfull = append(overfull, a.ID)
		}
		return tooMany
	})
	if len(overfull) > 0 {
		data.Warnings = append(data.Warnings,
			bids.Warning{Kind: "too_many_bidders", Count: len(overfull), Message: fmt.Sprintf(
				"Auctions with more bidders of a type than potential bidders are left out, and listed in dropped.csv: %s",
				usage.Abridge(overfull, 10))})
	}
	s.Outliers.Apply(data)
	if len(data.Auctions) < fewestAuctions {
		remedy := "add data"
		if len(overfull) > len(data.Auctions)/10 {
			remedy = fmt.Sprintf("%d had %s, so check --potential", len(overfull), reasonTooMany)
		}
		return usage.Errorf("%d auctions are left, and the entry model needs at least %d; %s", len(data.Auctions),
			fewestAuctions, remedy)
	}
	return checkTwoTypes(data)
}

func (s *study) chooseLonePrice(data *bids.Dataset) {
	const fewestLoneBids = 5
	if s.LonePrice > 0 {
		return
	}
	if data.Scale == bids.ReserveScale {
		s.LonePrice = 1
		return
	}
	if s.Method == methodBayes { // which estimates it
		return
	}
	var lone, highest []float64
	for _, a := range data.Auctions {
		share := a.Bids[len(a.Bids)-1].Amount / a.Estimate
		if highest = append(highest, share); len(a.Bids) == 1 {
			lone = append(lone, share)
		}
	}
	source := fmt.Sprintf("the mean of the %d lone bids", len(lone))
	if len(lone) < fewestLoneBids {
		lone, source = highest, "the mean highest bid, for want of lone bids"
	}
	s.LonePrice = math.Round(1000*sample.Mean(lone)) / 1000
	data.Notes = append(data.Notes, fmt.Sprintf("A lone bidder is taken to be paid %g times the estimate, which is "+
		"%s; --lone-price changes that.", s.LonePrice, source))
}
