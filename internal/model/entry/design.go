package entry

import (
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

const (
	// A shape covariate with more than mostShapeValues is cut into thirds.
	mostShapeValues = 4
	mostClasses     = 24
	mostRegressors  = 40
	// auctionsPerSize is the least for which the entry moments are split by size.
	auctionsPerSize = 100
)

func newDesign(s *study, data *bids.Dataset) (*maths.Design, error) {
	d := &maths.Design{LonePrice: s.LonePrice, HasReserve: data.Scale == bids.ReserveScale, Trim: s.Trim,
		Moments: s.Moments}
	for k, name := range data.Types {
		d.Types[k], d.Preference[k] = name, s.Preferences[name]
	}
	if err := addAuctions(d, s, data, data); err != nil {
		return nil, err
	}
	classifySizes(d)
	return d, countTurnouts(d)
}

// withLettings returns a fit's design with other auctions in place of its own.
func withLettings(d maths.Design, s study, fitted, lettings *bids.Dataset) (*maths.Design, error) {
	d.Scaling, d.Shaping, d.Shifting, d.Markets, d.Auctions, d.Clusters = nil, nil, nil, nil, nil, nil
	d.Classes, s.Cluster = slices.Clone(d.Classes), ""
	return &d, addAuctions(&d, &s, fitted, lettings)
}

// addAuctions adds data's auctions and their markets, with regressors on the scale that they have in fitted.
func addAuctions(d *maths.Design, s *study, fitted, data *bids.Dataset) error {
	rows, err := readCovariates(d, s, fitted, data)
	if err != nil {
		return err
	}
	places, markets := s.potentialColumns(data), map[string]int{}
	for j, source := range data.Auctions {
		m := maths.Market{Scaling: rows[j].scaling, Shifting: rows[j].shifting}
		for k, place := range places {
			m.Potential[k] = int(source.Covariates[place])
			d.Most[k] = max(d.Most[k], m.Potential[k])
		}
		if m.Class = slices.IndexFunc(d.Classes,
			func(y []float64) bool { return slices.Equal(y, rows[j].shaping) }); m.Class < 0 {
			m.Class, d.Classes = len(d.Classes), append(d.Classes, rows[j].shaping)
		}
		if len(d.Classes) > mostClasses {
			return usage.Errorf("the shape covariates make over %d kinds of project, each with its own auctions to solve; "+
				"give some as --covariate", mostClasses)
		}
		key := fmt.Sprint(m)
		if _, seen := markets[key]; !seen {
			markets[key], d.Markets = len(d.Markets), append(d.Markets, m)
		}
		a := maths.Auction{Market: markets[key], Scale: data.ScaleOf(&source)}
		for _, b := range source.Bids {
			a.LogBids[b.Type] = append(a.LogBids[b.Type], math.Log(b.Amount/a.Scale))
		}
		d.Auctions = append(d.Auctions, a)
		if s.Cluster != "" {
			d.Clusters = append(d.Clusters, int(source.Covariates[len(source.Covariates)-1]))
		}
	}
	return nil
}

type covariateRow struct{ scaling, shaping, shifting []float64 }

func readCovariates(d *maths.Design, s *study, fitted, data *bids.Dataset) ([]covariateRow, error) {
	rows, firstShifting := make([]covariateRow, len(data.Auctions)), firstModelColumn(data)+len(s.Potential)
	for place, c := range fitted.Covariates {
		if c.Use == bids.ForModel && (place < firstShifting || place >= firstShifting+len(s.EntryCovariates)) {
			continue
		}
		if len(d.Scaling)+len(d.Shaping)+len(d.Shifting)+max(1, len(c.Levels)-1) > mostRegressors {
			return nil, usage.Errorf("with %q the covariates have over %d columns and levels; group its levels, or leave "+
				"some out", c.Name, mostRegressors)
		}
		for level := 1; level == 1 || level < len(c.Levels); level++ {
			name, values := regressorValues(fitted, fitted, place, level)
			if slices.Min(values) == slices.Max(values) {
				return nil, usage.Errorf("the covariate %q is the same in all or nearly all auctions; leave it out", c.Name)
			}
			mean, r := sample.Mean(values), maths.Regressor{Name: name, Spread: math.Sqrt(sample.Variance(values))}
			list := map[bids.Use]*[]maths.Regressor{bids.ScalesCosts: &d.Scaling, bids.ShapesCosts: &d.Shaping,
				bids.ForModel: &d.Shifting}[c.Use]
			*list = append(*list, r)
			_, values = regressorValues(fitted, data, place, level)
			for j, value := range values {
				switch row, standard := &rows[j], (value-mean)/r.Spread; c.Use {
				case bids.ScalesCosts:
					row.scaling = append(row.scaling, standard)
				case bids.ShapesCosts:
					row.shaping = append(row.shaping, standard)
				case bids.ForModel:
					row.shifting = append(row.shifting, standard)
				}
			}
		}
	}
	return rows, nil
}

// regressorValues returns a numeric covariate, or the indicator of one level, in data. A shape covariate with
// many values becomes the mean of its third of fitted.
func regressorValues(fitted, data *bids.Dataset, place, level int) (name string, values []float64) {
	name, values = data.Regressor(place, level)
	if c := fitted.Covariates[place]; c.Levels != nil || c.Use != bids.ShapesCosts {
		return name, values
	}
	_, seen := fitted.Regressor(place, level)
	if len(slices.Compact(sample.Sorted(seen))) <= mostShapeValues {
		return name, values
	}
	var sums, sizes [3]float64
	for j, third := range maths.Thirds(seen, seen) {
		sums[third] += seen[j]
		sizes[third]++
	}
	for j, third := range maths.Thirds(seen, values) {
		if sizes[third] > 0 {
			values[j] = sums[third] / sizes[third]
		}
	}
	return name, values
}

func classifySizes(d *maths.Design) {
	d.Sizes = 1
	if len(d.Auctions) < 3*auctionsPerSize {
		return
	}
	var scales []float64
	for _, a := range d.Auctions {
		scales = append(scales, a.Scale)
	}
	for j, third := range maths.Thirds(scales, scales) {
		d.Auctions[j].Size, d.Sizes = third, max(d.Sizes, third+1)
	}
}

func countTurnouts(d *maths.Design) error {
	seen := maths.NewByEntrants[int](d.Most)
	for _, a := range d.Auctions {
		*seen.At(a.Entrants())++
	}
	contested := 0.0
	for i, auctions := range seen.Cells {
		if n := seen.Entrants(i); auctions > 0 && n[0]+n[1] > 1 {
			d.Turnouts, contested = append(d.Turnouts, maths.SeenTurnout{Entrants: n, Auctions: auctions}),
				contested+float64(auctions)
			d.MeanEntrants[0] += float64(auctions * n[0])
			d.MeanEntrants[1] += float64(auctions * n[1])
			d.MeanReciprocal += float64(auctions) / float64(n[0]+n[1])
		}
	}
	for k, total := range d.MeanEntrants {
		if d.MeanEntrants[k] /= contested; total < fewestBids {
			return usage.Errorf("the type %q has %g bids in auctions with a rival, and needs at least %d; add data, and "+
				"check that they hold the losing bids", d.Types[k], total, fewestBids)
		}
	}
	d.MeanReciprocal /= contested
	return nil
}

func scaleName(d *maths.Design) string {
	if d.HasReserve {
		return "reserve"
	}
	return "estimate"
}
